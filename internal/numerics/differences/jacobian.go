// Package differences differentiates a function that gives only values, with
// steps chosen from its measured noise and curvature. A step in proportion to the
// variable, the usual choice, fails for a model in single precision, for a
// variable near zero, and for a narrow feature far from zero.
package differences

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

const epsilon = numeric.Epsilon

// ErrIsolated says that a function has a value at a point, but none around it.
var ErrIsolated = errors.New("the values are not finite on either side of the point, in any variable")

// Function is a vector function, and where it may be evaluated.
type Function struct {
	// Evaluate writes NaN where the function is not defined.
	Evaluate func(ctx context.Context, dst, x []float64) error

	// EvaluateAll, if not nil, does the same for several points, faster than a loop.
	EvaluateAll func(ctx context.Context, samples []Sample) error

	Box bounds.Box

	// Weights make the outputs comparable with each other.
	Weights []float64

	// Sizes, if not nil, are the distances over which the variables are expected to move,
	// such as their prior standard deviations. One of size 0 is not differenced.
	Sizes []float64
}

// size returns the distance over which variable j is expected to move from x.
func (f Function) size(j int, x float64) float64 {
	switch {
	case f.Sizes != nil:
		return f.Sizes[j]
	case x == 0: // any guess will do, since the search for a step corrects it
		return 1
	}
	return math.Abs(x)
}

func (f Function) norm(v []float64) float64 {
	sum := 0.0
	for i, w := range f.Weights {
		sum += w * v[i] * w * v[i]
	}
	return math.Sqrt(sum)
}

func finite(v []float64) bool { return kernels.FirstNotFinite(v) < 0 }

// State is what one Jacobian has learnt for the next. The zero value knows nothing.
type State struct {
	Steps []float64 // 0 for a variable that had no effect
	Noise []float64 // the standard deviation of the rounding error in each output

	// Surveyed is the function's value where [Function.Forward] measured the noise.
	Surveyed []float64
}

// Jacobian is a matrix of differences.
type Jacobian struct {
	// Data is row-major.
	Data []float64

	// Errors estimates the relative error of each column.
	Errors []float64
}

// Jacobian differentiates f at x, where its value is given, and updates s.
func (f Function) Jacobian(ctx context.Context, x, value []float64, s *State) (Jacobian, error) {
	if s.Steps == nil {
		s.Steps = make([]float64, len(x))
	}
	if s.Noise == nil {
		s.Noise = make([]float64, len(value))
	}
	least, inherited := epsilon/4*f.norm(value), f.norm(s.Noise) > 0
	for round := 0; ; round++ {
		assumed := max(f.norm(s.Noise), least)
		j, err := f.columns(ctx, x, value, s.Steps, func(f Function, j int) (column, error) {
			return f.search(ctx, x, value, j, s.Steps[j], assumed)
		})
		if err != nil {
			return j, err
		}
		noise, err := f.MeasureNoise(ctx, x, value, f.span(x, value, j, s), 8*assumed)
		if err != nil {
			return j, err
		}
		felt := floats.Max(s.Steps) > 0
		switch {
		case noise != nil && (felt || !inherited && round < 2):
			s.Noise, inherited = noise, false
			if measured := max(f.norm(noise), least); felt && (round >= 6 || measured <= 8*assumed && measured >= assumed/30) {
				return j, nil
			}
		case inherited: // the steps were chosen for a noise that is not found here
			s.Steps, s.Noise, inherited = make([]float64, len(x)), make([]float64, len(value)), false
		default:
			return j, nil
		}
	}
}

// Repeat differentiates f at x with the steps in s, so that the errors of
// truncation are those of the Jacobian that chose them.
func (f Function) Repeat(ctx context.Context, x, value []float64, s State) ([]float64, error) {
	data := make([]float64, len(value)*len(x))
	err := f.eachColumn(ctx, len(s.Steps), func(f Function, j int) error {
		c, err := f.difference(ctx, x, value, j, cmp.Or(s.Steps[j], f.firstStep(j, x[j])))
		c.store(data, j, len(x))
		return err
	})
	return data, err
}

// columns puts a Jacobian together, and keeps the step of each column for the next.
func (f Function) columns(ctx context.Context, x, value, steps []float64, find func(f Function, j int) (column, error)) (Jacobian, error) {
	jacobian := Jacobian{Data: make([]float64, len(value)*len(x)), Errors: make([]float64, len(x))}
	undefined := 0
	err := f.eachColumn(ctx, len(x), func(f Function, j int) error {
		c, err := find(f, j)
		if c.undefined { // it may be able to move once the others have
			undefined++
		}
		c.store(jacobian.Data, j, len(x))
		if steps[j] = c.h; c.h > 0 {
			jacobian.Errors[j] = c.err
		}
		return err
	})
	if err == nil && undefined == len(x) {
		err = ErrIsolated
	}
	return jacobian, err
}

// span returns a move in every variable, towards the farther bound, along which to look for noise. It
// is a few steps long, but no longer than is needed to change the values by well over their noise,
// since noise grows with the values. The lengths are irregular, so that samples do not fall in step
// with the rounding.
func (f Function) span(x, value []float64, jacobian Jacobian, s *State) []float64 {
	slopes, column, size := make([]float64, len(x)), make([]float64, len(value)), f.norm(value)
	for j := range x {
		for i := range column {
			column[i] = jacobian.Data[i*len(x)+j]
		}
		slopes[j] = f.norm(column)
		size = max(size, slopes[j]*math.Abs(x[j]))
	}
	felt := 300 * f.norm(s.Noise)
	unknown := felt == 0
	if unknown {
		felt = 1e-4 * size
	}

	rng := rand.New(rand.NewPCG(7, 8))
	span := make([]float64, len(x))
	for j, h := range s.Steps {
		if h > 0 && felt > 0 {
			h = min(h, felt/slopes[j])
		} else if unknown { // it may have been lost in a noise that is yet to be found
			h = f.firstStep(j, x[j])
		}
		down, up := f.Box.Room(j, x[j])
		if span[j] = min((3+2*rng.Float64())*h, max(down, up)); down > up {
			span[j] = -span[j]
		}
	}
	return span
}
