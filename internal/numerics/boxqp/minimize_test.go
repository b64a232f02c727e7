package boxqp

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// field is a row of variables that may fall by depth, and rise by 1.5, standard
// deviations. Every third pair of neighbours is observed through its mean, and is
// asked to follow a wave.
type field struct {
	b                operators.Operator
	sigma            []float64
	depth, precision float64
	products         int // with G
}

func (f *field) hessian(_ context.Context, dst, s []float64, _ float64) (float64, error) {
	f.products++
	clear(dst)
	for j := 0; j+1 < len(s); j += 6 {
		force := f.precision * (s[j]/f.sigma[j] + s[j+1]/f.sigma[j+1]) / 4
		dst[j], dst[j+1] = force/f.sigma[j], force/f.sigma[j+1]
	}
	return 0, nil
}

func (f *field) problem(damping float64) Problem {
	n := len(f.sigma)
	wave := make([]float64, n)
	for j := range wave {
		wave[j] = f.sigma[j] * (math.Sin(float64(j)/17) + math.Sin(float64(j)/43))
	}
	p := Problem{
		B: make([]float64, n), X: make([]float64, n), Damping: damping,
		Box:  bounds.Box{Lower: floats.ScaleTo(make([]float64, n), -f.depth, f.sigma), Upper: floats.ScaleTo(make([]float64, n), 1.5, f.sigma)},
		Goal: func(value float64) (gap, drift float64) { return -1e-10 * value, -1e-11 * value },
	}
	dt.Must(f.hessian(context.Background(), p.B, wave, 0))
	return p
}

// check tests the conditions for a minimum, in standard deviations.
func (f *field) check(t *testing.T, p Problem, s Solution) {
	t.Helper()
	n := len(f.sigma)
	implied, force := make([]float64, n), make([]float64, n)
	dt.Must(f.b.Apply(t.Context(), implied, s.Dual, operators.Accuracy{}))
	dt.Must(f.hessian(t.Context(), force, s.To, 0))
	floats.AddScaled(force, 1+p.Damping, s.Dual)
	floats.Sub(force, p.B)
	value := (floats.Dot(s.To, force) - floats.Dot(s.To, p.B)) / 2
	if !s.Met || !(math.Abs(s.Value/value-1) <= 1e-9) {
		t.Fatalf("the value is %v with a gap of %g, and should be %v", s.Value, s.Gap, value)
	}
	onBounds, pushes := 0, slices.Clone(force)
	for j, x := range s.To {
		if x < p.Box.Lower[j] || x > p.Box.Upper[j] || math.Abs(x-implied[j]) > 1e-8*f.sigma[j] {
			t.Fatalf("variable %d is %v, and B times the dual is %v", j, x, implied[j])
		}
		if x == p.Box.Lower[j] && force[j] > 0 || x == p.Box.Upper[j] && force[j] < 0 {
			force[j] = 0
			onBounds++
		}
	}
	dt.Must(f.b.Apply(t.Context(), implied, force, operators.Accuracy{}))
	if onBounds <= fewBounds {
		force = f.unbalanced(p, s, pushes)
		dt.Must(f.b.Apply(t.Context(), implied, force, operators.Accuracy{}))
	}
	if left := floats.Dot(force, implied) / 2 / (1 + p.Damping); left > -1e-8*value || onBounds == 0 {
		t.Errorf("%d variables are on bounds, and %g of %g may be left", onBounds, left, -value)
	}
}

const fewBounds = 12

// unbalanced removes from a force the multipliers that leave least of it in the B-norm. They are
// not simply its entries if B is singular.
func (f *field) unbalanced(p Problem, s Solution, force []float64) []float64 {
	n := len(force)
	var touching []int
	for j, x := range s.To {
		if p.Box.Touches(j, x) {
			touching = append(touching, j)
		}
	}
	among, pulls := mat.NewDense(len(touching), len(touching), nil), mat.NewVecDense(len(touching), nil)
	for k, j := range touching {
		unit, column := make([]float64, n), make([]float64, n)
		unit[j] = 1 / f.sigma[j]
		dt.Must(f.b.Apply(context.Background(), column, unit, operators.Accuracy{}))
		pulls.SetVec(k, floats.Dot(column, force))
		for l, i := range touching {
			among.Set(k, l, column[i]/f.sigma[i])
		}
	}
	var multipliers mat.VecDense
	if multipliers.SolveVec(among, pulls) != nil {
		return force
	}
	for k, j := range touching {
		if mu := multipliers.AtVec(k); (s.To[j] == p.Box.Lower[j]) == (mu > 0) {
			force[j] -= mu / f.sigma[j]
		}
	}
	return force
}

func mixedUnits(n int) []float64 {
	rng, sigma := dt.NewRand(1), make([]float64, n)
	for j := range sigma {
		sigma[j] = math.Pow(10, 24*rng.Float64()-12)
	}
	return sigma
}

// waveMembers returns an ensemble of smooth members.
func waveMembers(count int, sigma []float64) (members [][]float64) {
	for k := range count {
		member := make([]float64, len(sigma))
		for j := range member {
			member[j] = sigma[j] * math.Exp(math.Sin(float64(j)/float64(13+2*k))*float64(k%3))
		}
		members = append(members, member)
	}
	return members
}

// The limits on products are about twice what is needed. They hold only if the
// preconditioner suits the covariance.
func TestLargeFieldsInMixedUnits(t *testing.T) {
	testenv.Slow(t)
	const n = maxDense + 100
	sigma, positions := mixedUnits(n), floats.Span(make([]float64, n), 0, n-1)
	matern := dt.Must(covariance.MaternOnLine(covariance.Matern{Length: 8}, sigma, n))
	compact := func(sigma []float64) operators.Structured {
		return dt.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.GaspariCohn, Length: 12}, sigma, positions))
	}
	ensemble := dt.Must(covariance.Ensemble(waveMembers(12, sigma), nil))
	for _, c := range []struct {
		name      string
		b         operators.Operator
		precision float64
		products  int
	}{
		{"diagonal", dt.Must(operators.NewDiagonal(floats.MulTo(make([]float64, n), sigma, sigma))), 1e4, 30},
		{"matern", matern, 100, 700},
		{"matern, with accurate observations", matern, 1e5, 1700},
		{"sparse", compact(sigma), 100, 700},
		{"ensemble", ensemble, 100, 300},
		{"localised", dt.Must(covariance.Ensemble(waveMembers(12, sigma), compact([]float64{1}))), 100, 700},
		{"hybrid", dt.Must(covariance.Sum([]float64{0.5, 0.5}, ensemble, matern)), 100, 400},
		{"products of an ensemble", struct{ operators.Operator }{ensemble}, 100, 300},
		{"products of a field", struct{ operators.Operator }{dt.Must(covariance.MaternOnLine(covariance.Matern{Length: 8, Order: 1}, sigma, n))}, 100, 400},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := &field{b: c.b, sigma: sigma, precision: c.precision}
			if strings.HasSuffix(c.name, "ensemble") { // which could not move at all from its bounds
				f.depth = 0.2
			}
			p := f.problem(0)
			f.check(t, p, dt.Must(NewQuadratic(dt.Must(NewCovariance(t.Context(), c.b)), f.hessian, 0).Minimize(t.Context(), p)))
			if f.products > c.products {
				t.Errorf("it took %d products", f.products)
			}
		})
	}
}

func TestDampingAndLimitedMemory(t *testing.T) {
	for _, n := range []int{alwaysDense, maxDense + 100} {
		sigma := mixedUnits(n)
		f := &field{b: dt.Must(covariance.MaternOnLine(covariance.Matern{Length: 2}, sigma, n)), sigma: sigma, precision: 1e5}
		q := NewQuadratic(dt.Must(NewCovariance(t.Context(), f.b)), f.hessian, 1)
		for _, damping := range []float64{0, 1e6, 30} {
			p := f.problem(damping)
			f.check(t, p, dt.Must(q.Minimize(t.Context(), p)))
		}
	}
}

func TestASystemThatIsHardForGMRESIsSolvedDirectly(t *testing.T) {
	const n = alwaysDense + 20
	rng := dt.NewRand(2)
	g, b := rng.SPD(n, 1e9), rng.Vector(n)
	q := NewQuadratic(dt.Must(NewCovariance(t.Context(), operators.Identity(n))), func(_ context.Context, dst, s []float64, _ float64) (float64, error) {
		copy(dst, dt.Mul(g, s))
		return 0, nil
	}, 1)
	s := dt.Must(q.Minimize(t.Context(), Problem{
		B: b, X: make([]float64, n), Box: bounds.Box{Lower: make([]float64, n), Upper: slices.Repeat([]float64{1}, n)},
		Goal: func(value float64) (gap, drift float64) { return -1e-8 * value, -1e-8 * value },
	}))
	for j, force := range dt.Sub(floats.AddTo(s.Dual, s.To, dt.Mul(g, s.To)), b) {
		if !(force >= -1e-6) || s.To[j] != 0 && force > 1e-6 {
			t.Fatalf("variable %d is %v, with a force of %v", j, s.To[j], force)
		}
	}
}

func TestBoundsOutOfReach(t *testing.T) {
	for name, b := range map[string]operators.Operator{
		"no variance":   dt.Must(operators.NewDiagonal([]float64{1, 0})),
		"only together": dt.Must(operators.NewDense(2, 2, []float64{1, 1, 1, 1})),
	} {
		_, err := NewQuadratic(dt.Must(NewCovariance(t.Context(), b)), nil, 0).Minimize(t.Context(), Problem{
			X: make([]float64, 2), Box: bounds.Box{Lower: []float64{1, -2}, Upper: []float64{2, -1}},
			Goal: func(value float64) (gap, drift float64) { return 1e-8 * value, 1e-8 * value },
		})
		if !errors.Is(err, bounds.ErrOutOfReach) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestALimitOnIterationsEndsWithAStepWorthHaving(t *testing.T) {
	const n = alwaysDense + 20
	rng, products := dt.NewRand(3), 0
	g := rng.SPD(n, 1e4)
	q := NewQuadratic(dt.Must(NewCovariance(t.Context(), operators.Identity(n))), func(_ context.Context, dst, s []float64, _ float64) (float64, error) {
		products++
		copy(dst, dt.Mul(g, s))
		return 0, nil
	}, 0)
	s := dt.Must(q.Minimize(t.Context(), Problem{
		B: rng.Vector(n), X: make([]float64, n), Box: bounds.Box{Lower: make([]float64, n), Upper: slices.Repeat([]float64{1}, n)},
		Iterations: 5, Goal: func(value float64) (gap, drift float64) { return -1e-8 * value, -1e-8 * value },
	}))
	if s.Met || s.Value >= 0 || floats.Min(s.To) < 0 || products > n/2 {
		t.Errorf("a value of %v after %d products; the goal is met: %v", s.Value, products, s.Met)
	}
}
