package trustregion

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// epsilon is the spacing of doubles at 1.
const epsilon = 0x1p-52

// hugeDeparture is treated as infinite, since its square is summed and weighted.
const hugeDeparture = 1e120

// point is an x with what is known of its cost.
type point struct {
	problem    *Problem
	x          []float64
	dual       []float64 // B⁻¹(x − xb), by recurrence; nil without a background
	state      []float64 // what the terms read: x, or the model's output
	departures [][]float64
	solve      *operators.Solve // W⁻¹·departures, as far as it has been needed
}

func newPoint(p *Problem, n int) (*point, error) {
	solve, err := operators.NewSolve(p.weights()...)
	pt := &point{problem: p, x: make([]float64, n), solve: solve}
	if p.Background != nil {
		pt.dual = make([]float64, n)
	}
	if pt.state = pt.x; p.Model != nil {
		width, _ := p.Model.Dims()
		pt.state = make([]float64, width)
	}
	for _, t := range p.Terms {
		pt.departures = append(pt.departures, make([]float64, len(t.Values)))
	}
	return pt, err
}

// undefinedError says where the cost is not defined.
type undefinedError struct {
	name  string
	row   int
	value float64
}

func (e *undefinedError) Error() string {
	return fmt.Sprintf("%s: output %d (counting from 0) is %v", e.name, e.row, e.value)
}

// evaluate computes the departures at pt.x, and starts their inner solves.
func (pt *point) evaluate(ctx context.Context) error {
	if model := pt.problem.Model; model != nil {
		if err := model.Evaluate(ctx, pt.state, pt.x); err != nil {
			return fmt.Errorf("model: %w", err)
		}
		if i := firstNotFinite(pt.state); i >= 0 {
			return &undefinedError{"model", i, pt.state[i]}
		}
	}
	for i, t := range pt.problem.Terms {
		d := pt.departures[i]
		if err := t.Operator.Evaluate(ctx, d, pt.state); err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		for j, h := range d {
			if d[j] = t.Values[j] - h; !(math.Abs(d[j]) < hugeDeparture) {
				return &undefinedError{t.Name, j, h}
			}
		}
		if err := pt.solve.Reset(i, d); err != nil {
			return err
		}
	}
	return nil
}

// enclosure holds the cost between low and high, but for rounding.
type enclosure struct {
	low, high float64
	noise     float64 // the rounding error in either
	floor     float64 // the decrease that rounding in the departures hides
}

func (e enclosure) width() float64 { return e.high - e.low }

func (pt *point) cost() enclosure {
	background := pt.backgroundCost()
	e := enclosure{low: background, high: background}
	for i, t := range pt.problem.Terms {
		s := pt.solve.Solution(i)
		e.low += s.Value / 2
		e.high += termCost(s)

		// An error δ in the departures moves the cost by about Yᵀδ, which is at
		// most ‖Y‖_W·‖δ‖_{W⁻¹}, and is itself worth ½‖δ‖²_{W⁻¹}.
		moved := 0.0
		for j, y := range s.Y {
			moved += math.Abs(y) * 4 * epsilon * (math.Abs(t.Values[j]) + math.Abs(pt.departures[i][j]))
		}
		e.noise += moved + s.Slack/2
		if s.Value > 0 {
			e.floor += moved / s.Value * moved / 2
		}
	}
	for j, w := range pt.dual {
		e.noise += 2 * epsilon * math.Abs(w) * (math.Abs(pt.x[j]) + math.Abs(pt.problem.Background.State[j]))
	}
	return e
}

func termCost(s operators.Solution) float64 { return (s.Value + s.Error*s.Error) / 2 }

func (pt *point) backgroundCost() float64 {
	sum := 0.0
	for j, w := range pt.dual {
		sum += w * (pt.x[j] - pt.problem.Background.State[j])
	}
	return max(0, sum/2)
}

// solveError bounds ‖Y − W⁻¹d‖_W over all terms. That is also a bound on the
// error in the gradient, in the A⁻¹-norm.
func (pt *point) solveError() float64 {
	sum := 0.0
	for i := range pt.departures {
		e := pt.solve.Solution(i).Error
		sum += e * e
	}
	return math.Sqrt(sum)
}

// moveFrom sets pt.x a step away from another point.
func (pt *point) moveFrom(from *point, step, dual []float64) {
	floats.AddTo(pt.x, from.x, step)
	if pt.dual != nil {
		floats.AddTo(pt.dual, from.dual, dual)
	}
}

// within is the accuracy that holds solveError to the given size.
func within(size float64) operators.Accuracy {
	return operators.Accuracy{Given: func(norm float64) float64 {
		if size <= 0 {
			return 0
		}
		return size / math.Hypot(norm, size)
	}}
}
