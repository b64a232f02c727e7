package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

const (
	// maxFaces is the most subproblems that one step is put together from.
	maxFaces = 10

	// nearBoundary is the fraction of the radius beyond which another face is not worth a solve.
	nearBoundary = 0.9

	// The projected search shortens a step by the factor projectionCut, down to the fraction
	// shortestProjection. It asks for 1/projectionShare of the decrease before projection, which is
	// the sufficient decrease of TRON. That makes at most four trials, of one product each.
	projectionCut, shortestProjection, projectionShare = 4, 0.01, 100

	// The product that gives the quadratic's change along a projected move may have 1/moveProductShare
	// of the subproblem's error. Its ω need not be below finestProduct, the root of the rounding error.
	moveProductShare, finestProduct = 100, 1e-8
)

// solveWithinBounds finds a step of a fit that stays within the bounds, much as Lin and
// Moré's TRON does. Variables that the gradient presses against a bound are held.
// When CG on the others crosses a bound, its step is projected back, the variables
// that were stopped are held as well, and CG goes on from there.
func (st *stepper) solveWithinBounds(ctx context.Context, a aim) (step, error) {
	p, err := st.startPath(ctx, a)
	if err != nil {
		return step{}, err
	}
	for face := range maxFaces {
		d, err := p.solveFace(ctx, a.within(a.radius-p.Norm))
		if err != nil {
			return step{}, err
		}
		if p.Status = d.Status; face == 0 {
			p.obtainable = d.obtainable
		}
		reach, stopper := st.at.box.Reach(p.to, d.X)
		if reach >= 1 {
			if face == 0 && !slices.Contains(p.held, true) {
				p.Remaining = d.Remaining
			}
			p.extend(p.along(d, 1))
			break
		}
		if err := p.searchProjections(ctx, d, reach, stopper); err != nil {
			return step{}, err
		}
		if p.Norm >= nearBoundary*a.radius {
			p.Status = subproblem.Boundary
			break
		}
	}
	p.slope = floats.Dot(st.at.quadratic.b, p.X)
	return p.step, nil
}

// path is a step that is being put together.
type path struct {
	step
	st      *stepper
	forcing float64
	descent []float64 // b − A·X
	held    []bool
}

// move is a piece of a path.
type move struct {
	to, dual   []float64
	product    []float64 // A times the move, if it is known
	value, err float64   // the change in the quadratic
}

// startPath holds the variables that stop the steepest descent.
func (st *stepper) startPath(ctx context.Context, a aim) (*path, error) {
	x, n := st.at.current.x, len(st.at.current.x)
	p := &path{st: st, forcing: a.forcing, descent: slices.Clone(st.at.quadratic.b), held: make([]bool, n)}
	p.X, p.Dual, p.to, p.Remaining = make([]float64, n), make([]float64, n), slices.Clone(x), math.Inf(1)

	steepest := make([]float64, n)
	if err := st.metric.Hold(ctx, nil); err != nil {
		return nil, err
	}
	if _, err := st.metric.Apply(ctx, steepest, p.descent, operators.Accuracy{}); err != nil {
		return nil, err
	}
	multipliers, err := st.metric.Project(ctx, st.at.box.Cone(x), steepest)
	for j, multiplier := range multipliers {
		p.held[j] = multiplier != 0 || st.at.box.Lower[j] == st.at.box.Upper[j]
	}
	return p, err
}

func (p *path) solveFace(ctx context.Context, a aim) (step, error) {
	b, metric := slices.Clone(p.descent), p.st.metric
	if err := metric.Hold(ctx, p.held); err != nil {
		return step{}, err
	}
	if err := metric.Reduce(ctx, b); err != nil {
		return step{}, err
	}
	d, err := p.st.solveFor(ctx, b, a)
	if err != nil {
		return d, err
	}
	return d, metric.Reduce(ctx, d.Dual)
}

// searchProjections advances along the projection of d, of which only the
// fraction reach is inside. It takes the longest move that does better than that.
func (p *path) searchProjections(ctx context.Context, d step, reach float64, stopper int) error {
	bounds := p.st.at.box
	short := p.along(d, reach)
	for t := 1.0; t > max(reach, shortestProjection); t /= projectionCut {
		candidate := p.along(d, t)
		wanted := min(short.value, candidate.value/projectionShare)
		multipliers, err := p.st.metric.Project(ctx, bounds, candidate.to)
		if err != nil {
			return err
		}
		floats.Add(candidate.dual, multipliers)
		if err := p.evaluate(ctx, &candidate); err != nil {
			return err
		}
		if candidate.value+candidate.err < wanted {
			for j, multiplier := range multipliers {
				p.held[j] = multiplier != 0 || p.held[j] && bounds.Touches(j, candidate.to[j])
			}
			p.extend(candidate)
			return nil
		}
	}

	short.to[stopper] = bounds.Ahead(stopper, d.X[stopper])
	bounds.Clip(short.to)
	for j, direction := range d.X {
		p.held[j] = p.held[j] || direction != 0 && short.to[j] == bounds.Ahead(j, direction)
	}
	if reach == 0 {
		return nil
	}
	err := p.evaluate(ctx, &short)
	p.extend(short)
	return err
}

// along returns the move by t·d, whether or not that is within the bounds.
func (p *path) along(d step, t float64) move {
	n := len(d.X)
	return move{
		to: floats.AddScaledTo(make([]float64, n), p.to, t, d.X), dual: floats.ScaleTo(make([]float64, n), t, d.Dual),
		value: t*t*d.Value - t*(1-t)*d.slope, err: t * d.ValueError,
	}
}

// evaluate finds the change in the quadratic that a move makes.
func (p *path) evaluate(ctx context.Context, mv *move) error {
	at := p.st.at
	u := floats.SubTo(make([]float64, len(p.to)), mv.to, p.to)
	acc, constant := at.accuracy.Constant()
	if !constant {
		acc.Omega = max(math.Sqrt(p.forcing)/moveProductShare, finestProduct)
	}
	mv.product = make([]float64, len(u))
	report, err := at.quadratic.hessian().Apply(ctx, mv.product, u, acc)
	at.account(report)
	curvature := floats.Dot(u, mv.product)
	mv.value, mv.err = curvature/2-floats.Dot(p.descent, u), report.Omega*math.Abs(curvature)
	return err
}

func (p *path) extend(mv move) {
	p.st.at.box.Clip(mv.to)
	p.to = mv.to
	floats.SubTo(p.X, p.to, p.st.at.current.x)
	floats.Add(p.Dual, mv.dual)
	if mv.product != nil {
		floats.Sub(p.descent, mv.product)
	}
	p.Value, p.ValueError = p.Value+mv.value, p.ValueError+mv.err
	p.Norm = math.Sqrt(max(0, floats.Dot(p.X, p.Dual)))
}
