// Package differences differentiates a function that gives only values, with
// steps chosen from its measured noise and curvature. A step in proportion to the
// variable, the usual choice, fails for a model in single precision, for a
// variable near zero, and for a narrow feature far from zero.
package differences

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/box"
)

// epsilon is the spacing of doubles at 1.
const epsilon = 0x1p-52

// Function is a vector function, and where it may be evaluated.
type Function struct {
	// Evaluate writes NaN where the function is not defined.
	Evaluate func(ctx context.Context, dst, x []float64) error

	Box box.Box

	// Weights make the outputs comparable with each other.
	Weights []float64
}

func (f Function) norm(v []float64) float64 {
	sum := 0.0
	for i, w := range f.Weights {
		sum += w * v[i] * w * v[i]
	}
	return math.Sqrt(sum)
}

func finite(v []float64) bool { return math.Abs(floats.Sum(v)) < math.Inf(1) }

// State is what one Jacobian has learnt for the next. The zero value knows nothing.
type State struct {
	Steps []float64 // 0 for a variable that had no effect
	Noise []float64 // the standard deviation of the rounding error in each output
}

// Jacobian is a matrix of differences.
type Jacobian struct {
	// Data is row-major.
	Data []float64

	// Error estimates the relative error of the worst column that has a value.
	Error float64
}

// Jacobian differentiates f at x, where its value is given, and updates s.
func (f Function) Jacobian(ctx context.Context, x, value []float64, s *State) (Jacobian, error) {
	if s.Steps == nil {
		s.Steps, s.Noise = make([]float64, len(x)), make([]float64, len(value))
	}
	least := epsilon / 4 * f.norm(value)
	for round := 0; ; round++ {
		assumed := max(f.norm(s.Noise), least)
		j, err := f.columns(ctx, x, value, s.Steps, assumed)
		if err != nil {
			return j, err
		}
		if floats.Max(s.Steps) == 0 {
			return j, nil
		}
		noise, err := f.MeasureNoise(ctx, x, value, f.span(x, s.Steps), 8*assumed)
		if err != nil || noise == nil {
			return j, err
		}
		s.Noise = noise
		if measured := max(f.norm(s.Noise), least); round == 4 || measured <= 8*assumed && measured >= assumed/1000 {
			return j, nil
		}
	}
}

// Repeat differentiates f at x with the steps in s, so that the errors of
// truncation are those of the Jacobian that chose them.
func (f Function) Repeat(ctx context.Context, x, value []float64, s State) ([]float64, error) {
	data := make([]float64, len(value)*len(x))
	for j, h := range s.Steps {
		if h == 0 {
			h = firstStep(x[j])
		}
		c, err := f.difference(ctx, x, value, j, h)
		if err != nil {
			return nil, err
		}
		c.store(data, j, len(x))
	}
	return data, nil
}

func (f Function) columns(ctx context.Context, x, value, steps []float64, noise float64) (Jacobian, error) {
	jacobian := Jacobian{Data: make([]float64, len(value)*len(x))}
	for j := range x {
		c, err := f.search(ctx, x, value, j, steps[j], noise)
		if err != nil {
			return jacobian, err
		}
		c.store(jacobian.Data, j, len(x))
		if steps[j] = c.h; c.err < 0.1 {
			jacobian.Error = max(jacobian.Error, c.err)
		}
	}
	return jacobian, nil
}

// span returns a move of a few steps in every variable, to the roomier side. The
// lengths are irregular, so that samples do not fall in step with the rounding.
func (f Function) span(x, steps []float64) []float64 {
	rng := rand.New(rand.NewPCG(7, 8))
	span := make([]float64, len(x))
	for j, h := range steps {
		down, up := f.Box.Room(j, x[j])
		if span[j] = min((3+2*rng.Float64())*h, max(down, up)); down > up {
			span[j] = -span[j]
		}
	}
	return span
}
