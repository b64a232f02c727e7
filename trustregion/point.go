package trustregion

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/operators"
)

// hugeDeparture is treated as infinite, since its square is summed and weighted.
const hugeDeparture = 1e120

// point is an x with its departures.
type point struct {
	problem *Problem
	x       []float64
	dual    []float64 // B⁻¹(x − xb), by recurrence; nil without a background
	state   []float64 // what the terms read: x, or the model's output

	stacked    []float64   // the departures of all terms
	departures [][]float64 // the same, term by term

	// A term with a robust loss enters the quadratic as a plain one, with each row
	// of its Jacobian multiplied by roots[i][row]. Other terms have nil.
	roots [][]float64

	// cautions has one for each departure if any term is robust. See robust.go.
	cautions []float64

	// multipliers is nil, or the z ≈ W⁻¹·departures that observation space found with x. It is
	// replaced rather than changed.
	multipliers []float64

	solve *operators.Solve // W⁻¹·departures, as far as it has been needed
	costs []enclosure      // of the terms; emptied when the departures or the solve change

	background *enclosure // its cost; nil until it is needed after an evaluation
}

func newPoint(p *Problem, n int) (*point, error) {
	solve, err := operators.NewSolve(p.weights()...)
	pt := &point{problem: p, x: make([]float64, n), solve: solve, stacked: make([]float64, p.rows()), roots: make([][]float64, len(p.Terms))}
	if p.Background != nil {
		pt.dual = make([]float64, n)
	}
	if pt.state = pt.x; p.Model != nil {
		width, _ := p.Model.Dims()
		pt.state = make([]float64, width)
	}
	pt.departures = p.split(pt.stacked, 1)
	if p.robust() {
		pt.cautions = slices.Repeat([]float64{1}, len(pt.stacked))
	}
	for i, t := range p.Terms {
		if t.Loss.robust() {
			pt.roots[i] = make([]float64, len(t.Values))
		}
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
	return fmt.Sprintf("%s: the value in row %d (counting from 0) is %v", e.name, e.row, e.value)
}

func undefined(err error) bool {
	_, ok := errors.AsType[*undefinedError](err)
	return ok
}

// evaluate computes the departures at pt.x.
func (pt *point) evaluate(ctx context.Context) error {
	pt.costs, pt.background = pt.costs[:0], nil
	if err := ctx.Err(); err != nil {
		return err
	}
	if path := pt.problem.Background.path(); path != nil {
		if err := pt.evaluateOnRanks(ctx, path); err != nil {
			return err
		}
	}
	if model := pt.problem.Model; model != nil {
		if err := model.Evaluate(ctx, pt.state, pt.x); err != nil {
			return fmt.Errorf("model: %w", err)
		}
		if i := kernels.FirstNotFinite(pt.state); i >= 0 {
			return &undefinedError{"model", i, pt.state[i]}
		}
	}
	for i, t := range pt.problem.Terms {
		d := pt.departures[i]
		if err := t.Operator.Evaluate(ctx, d, pt.state); err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		if err := t.subtract(d); err != nil {
			return err
		}
	}
	return nil
}

// subtract turns the operator's values into departures.
func (t *Term) subtract(d []float64) error {
	for j, h := range d {
		if d[j] = t.Values[j] - h; !(math.Abs(d[j]) < hugeDeparture) {
			return &undefinedError{t.Name, j, h}
		}
	}
	return nil
}

// weigh starts the inner solves on the departures, scaled for a robust loss as its cautions say.
func (pt *point) weigh() error {
	pt.costs = pt.costs[:0]
	for i, d := range pt.departures {
		if pt.roots[i] != nil {
			d = pt.scaledDepartures(i)
		}
		if err := pt.solve.Reset(i, d); err != nil {
			return err
		}
	}
	return nil
}

// weighNear is like weigh, but starts the inner solves from multipliers, unless they are nil.
func (l *ledger) weighNear(ctx context.Context, pt *point, multipliers []float64) error {
	if pt.multipliers = multipliers; multipliers == nil {
		return pt.weigh()
	}
	pt.costs = pt.costs[:0]
	for i, z := range pt.problem.split(multipliers, 1) {
		report, err := private.Of(pt.solve).ResetNear(ctx, i, pt.departures[i], z)
		if l.account(report); err != nil {
			return err
		}
	}
	return nil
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

// moveTo sets pt to x, which is another point moved by a step with the given dual.
func (pt *point) moveTo(x []float64, from *point, dual []float64) {
	copy(pt.x, x)
	if pt.dual != nil {
		floats.AddTo(pt.dual, from.dual, dual)
	}
}

// relative is the accuracy ω.
func relative(omega float64) operators.Accuracy { return operators.Accuracy{Omega: omega} }

// within is the accuracy that holds solveError to the given size.
func within(size float64) operators.Accuracy {
	return operators.Accuracy{Given: func(norm float64) float64 {
		if size <= 0 {
			return 0
		}
		return size / math.Hypot(norm, size)
	}}
}
