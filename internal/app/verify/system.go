package verify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
)

// System tests a state that stays on its ranks. The random states are drawn there and stay there.
// Each test leaves the path as it found it.
type System struct {
	Path *system.Path

	// Weights has one over the standard deviation of each simulated observation, or 0 if it is not used.
	Weights []float64
}

// AtStart returns an error unless B is symmetric and the adjoint belongs to the tangent, at the background.
func (s System) AtStart(ctx context.Context) error {
	defer s.Path.Restore(s.Path.Steps())
	s.Path.Augment(s.Path.Base())
	if defined, err := s.moveTo(ctx, 0); !defined { // which is for the solver to report
		return err
	}
	symmetry, adjoint, err := s.compareProducts(ctx)
	switch {
	case err != nil:
		return err
	case !(symmetry <= startTolerance):
		return fmt.Errorf("its covariance is %w: uᵀ(Bv) and vᵀ(Bu) differ by a relative %.1e for random u and v", operators.ErrNotSymmetric, symmetry)
	case !(adjoint <= startTolerance):
		return &MismatchError{"adjoint", adjoint}
	}
	return nil
}

// Tests checks symmetry, the adjoint, the tangent and determinism, at the end of the path.
// If that is the background, it tests at a point nearby, since a uniform state hides mistakes in indices.
func (s System) Tests(ctx context.Context) ([]Test, error) {
	steps := s.Path.Steps()
	defer s.Path.Restore(steps)
	s.Path.Augment(s.Path.Base())
	if len(steps) < 2 {
		if err := s.leaveBackground(ctx); err != nil {
			return nil, err
		}
	}
	// The steps of the tangent test are at most half of x − xb.
	tests, err := Map(ctx, line(s), Place{X: []float64{1}, Spread: []float64{1 / (2 * longestStep)}, Exact: true})
	if err != nil {
		return nil, err
	}
	// One direction gives too rough an idea of the outputs' sizes for the adjoint test of Map.
	symmetry, adjoint, err := s.compareProducts(ctx)
	tests[0] = graded("adjoint", adjoint, doubleAdjoint, singleAdjoint)
	if !(symmetry <= singleAdjoint) { // the adjoint test relies on it
		tests = tests[1:]
	}
	return slices.Insert(tests, 0, graded("symmetry", symmetry, doubleAdjoint, singleAdjoint)), err
}

// leaveBackground moves a short way in a random direction, and less far where the system is not defined.
func (s System) leaveBackground(ctx context.Context) error {
	if _, err := s.moveTo(ctx, 0); err != nil {
		return err
	}
	products, err := s.draw(ctx)
	if err != nil {
		return err
	}
	// The values of Bu are about 1/spread times their variables' standard deviations.
	spread := math.Sqrt(products[0] / float64(s.Path.Describe().Size))
	for _, share := range []float64{shareOfSpread, shareOfSpread * shareOfSize, 0} {
		if defined, err := s.moveTo(ctx, share*spread); defined || err != nil {
			return err
		}
	}
	return evaluate(ctx, line(s), make([]float64, len(s.Weights)), []float64{0})
}

// moveTo makes xb + tBv the base point, if the system is defined there.
func (s System) moveTo(ctx context.Context, t float64) (defined bool, err error) {
	coefficients, tried := s.coefficients(nil, t), make([]float64, len(s.Weights)+1)
	if _, err := s.Path.Try(ctx, tried, coefficients); err != nil {
		return false, err
	}
	if defined = !slices.ContainsFunc(s.used(slices.Clone(tried)), notFinite); defined {
		s.Path.Move(coefficients, tried)
	}
	return defined, nil
}

func (s System) draw(ctx context.Context) ([4]float64, error) {
	products, err := s.Path.Draw(ctx)
	if err == nil && min(products[0], products[1]) < 0 {
		err = system.ErrNegative
	}
	return products, err
}

// compareProducts returns the relative mismatches of uᵀ(Bt) with tᵀ(Bu), and of dyᵀ(JBu) with
// uᵀ(BJᵀdy), for random u, t and dy.
func (s System) compareProducts(ctx context.Context) (symmetry, adjoint float64, err error) {
	products, err := s.draw(ctx)
	if err != nil {
		return 0, 0, err
	}
	// The product of a vector with u is a random deviate of about its norm times this size.
	sizeOfU := math.Sqrt(products[0] / float64(s.Path.Describe().Size))
	symmetry = relative(math.Abs(products[2]-products[3]), max(sizeOfU*math.Sqrt(products[1]), math.Abs(products[2])))

	m, rng := len(s.Weights), newRandom()
	forward, backward := make([]float64, m+1), make([]float64, m+1)
	if _, err := s.Path.Apply(ctx, forward, s.coefficients(nil, 1), operators.Accuracy{}); err != nil {
		return 0, 0, err
	}
	const samples = 2 // a mistake may be hidden by chance, but seldom twice
	for range samples {
		dy := direction(rng, s.Weights)
		if _, err := s.Path.Apply(ctx, backward, s.coefficients(dy, 0), operators.Accuracy{}); err != nil {
			return 0, 0, err
		}
		size := max(weightedNorm(dy, forward[:m]), sizeOfU*math.Sqrt(math.Abs(floats.Dot(dy, backward[:m]))))
		adjoint = max(adjoint, relative(math.Abs(floats.Dot(dy, forward[:m])-backward[m]), size))
	}
	return symmetry, adjoint, nil
}

// coefficients returns z, or zeros for nil, and then c.
func (s System) coefficients(z []float64, c float64) []float64 {
	all := make([]float64, len(s.Weights)+1)
	copy(all, z)
	all[len(s.Weights)] = c
	return all
}

// used returns the first values of v, after setting those of the observations that are not used to zero.
func (s System) used(v []float64) []float64 {
	for i, weight := range s.Weights {
		if weight == 0 {
			v[i] = 0
		}
	}
	return v[:len(s.Weights)]
}

// line is the simulated observations at xb + tBv, as a function of t. It can be linearised only at
// the base point, where t is 1.
type line System

func (l line) Dims() (outputs, inputs int) { return len(l.Weights), 1 }

func (l line) Evaluate(ctx context.Context, dst, t []float64) error {
	tried := make([]float64, len(dst)+1)
	_, err := l.Path.Try(ctx, tried, System(l).coefficients(nil, t[0]))
	copy(dst, System(l).used(tried))
	return err
}

func (l line) Linearize(context.Context, []float64) (operators.Linear, error) { return l, nil }

func (l line) Apply(ctx context.Context, dst, dt []float64, acc operators.Accuracy) (operators.Report, error) {
	image := make([]float64, len(dst)+1)
	report, err := l.Path.Apply(ctx, image, System(l).coefficients(nil, dt[0]), acc)
	copy(dst, System(l).used(image))
	return report, err
}

func (l line) ApplyTranspose(ctx context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	image := make([]float64, len(dy)+1)
	report, err := l.Path.Apply(ctx, image, System(l).coefficients(System(l).used(slices.Clone(dy)), 0), acc)
	dst[0] = image[len(dy)]
	return report, err
}
