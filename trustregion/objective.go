package trustregion

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// objective evaluates and differentiates the problem, and counts the work.
type objective struct {
	problem *Problem
	n       int
	box     bounds.Box

	linear     bool // the quadratic is the cost itself
	robust     bool // some term has a loss
	unweighted bool // no covariance was given

	accuracy        subproblem.Rule
	doublePrecision bool
	coarseModel     bool // the model has made a coarse product

	// differences holds the noise in each departure, which is also measured when
	// no differences are taken.
	differences differences.State
	secant      *secant // nil unless the operators are costly

	sizes []float64 // see deviations
	spare *point    // see scratch
	ledger
}

// ledger is the work done so far.
type ledger struct {
	counts    Counts
	estimated bool // some bound rests on an estimate
}

func (l *ledger) account(r operators.Report) {
	l.counts.Cost = l.counts.Cost.Add(r.Cost)
	l.estimated = l.estimated || r.Estimated
}

func (l *ledger) accountSolve(r subproblem.Result) {
	l.counts.CGIterations += r.Iterations
	l.account(operators.Report{Cost: r.Cost, Estimated: r.Estimated})
}

// newObjective checks a problem of n variables.
func newObjective(ctx context.Context, p Problem, n int, s Settings) (f *objective, err error) {
	f = &objective{n: n, unweighted: p.unweighted(), accuracy: s.Accuracy, doublePrecision: s.DoublePrecision}
	if f.box, err = p.bounds(n); err != nil {
		return nil, err
	}
	if p, err = p.completed(ctx, n); err != nil {
		return nil, err
	}
	if err = p.pickOutputs(); err != nil {
		return nil, err
	}
	f.problem, f.linear, f.robust = &p, p.linear(), p.robust()
	return f, nil
}

// scratch returns a point for side calculations, such as finite differences. Its
// contents last until the next of those.
func (f *objective) scratch() (_ *point, err error) {
	if f.spare == nil {
		f.spare, err = newPoint(f.problem, f.n)
	}
	return f.spare, err
}

func (f *objective) evaluate(ctx context.Context, pt *point) error {
	f.counts.Evaluations++
	return pt.evaluate(ctx)
}

// sample evaluates the departures at x, in the scratch point.
func (f *objective) sample(ctx context.Context, x []float64) (*point, error) {
	pt, err := f.scratch()
	if err != nil {
		return nil, err
	}
	copy(pt.variables(), x)
	return pt, f.evaluate(ctx, pt)
}

// refine continues the inner solves at pt. A rule that gives all inner solves the
// same accuracy overrides acc.
func (f *objective) refine(ctx context.Context, pt *point, acc operators.Accuracy) error {
	if constant, ok := f.accuracy.Constant(); ok {
		acc = constant
	}
	report, err := pt.solve.Refine(ctx, acc)
	if report.Cost.Inner > 0 {
		pt.costs = pt.costs[:0]
	}
	f.account(report)
	return err
}

// measuredNoise returns the noise in each term's departures, or nil if it is not known.
func (f *objective) measuredNoise() [][]float64 {
	if f.differences.Noise == nil {
		return nil
	}
	return f.problem.split(f.differences.Noise, 1)
}

// columnsOf returns the product of an operator with a matrix.
func (l *ledger) columnsOf(ctx context.Context, a operators.Operator, x mat.Matrix) (*mat.Dense, error) {
	rows, width := a.Dims()
	_, n := x.Dims()
	product, in, out := mat.NewDense(rows, n, nil), make([]float64, width), make([]float64, rows)
	for j := range n {
		report, err := a.Apply(ctx, out, mat.Col(in, j, x), operators.Accuracy{})
		if l.account(report); err != nil {
			return nil, err
		}
		product.SetCol(j, out)
	}
	return product, ctx.Err()
}
