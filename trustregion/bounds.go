package trustregion

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// maxFaces is the most subproblems that one step is put together from.
const maxFaces = 10

// solveWithinBounds finds a step that stays within the bounds, much as Lin and
// Moré's TRON does. Variables that the gradient presses against a bound are held.
// When CG on the others crosses a bound, its step is projected back, the variables
// that were stopped are held as well, and CG goes on from there.
func (m *minimizer) solveWithinBounds(ctx context.Context, a aim) (step, error) {
	if !m.box.Bounded() {
		return m.solveSubproblem(ctx, m.model.b, a)
	}
	p, err := m.startPath(ctx)
	if err != nil {
		return step{}, err
	}
	for face := range maxFaces {
		d, err := p.solveFace(ctx, aim{a.radius - p.Norm, a.thorough})
		if err != nil {
			return step{}, err
		}
		if p.Status = d.Status; face == 0 {
			p.obtainable = d.obtainable
		}
		reach, stopper := m.box.Reach(p.to, d.X)
		if reach >= 1 {
			if face == 0 && !slices.Contains(p.held, true) {
				p.Remaining = d.Remaining
			}
			p.extend(p.along(d, 1))
			break
		}
		if face == 0 && m.correlated() && !d.truncated() {
			best, err := p.chase(ctx, d, a)
			if err != nil {
				return step{}, err
			}
			if best != nil {
				p = best
				break
			}
		}
		if err := p.searchProjections(ctx, d, reach, stopper); err != nil {
			return step{}, err
		}
		if p.Norm >= 0.9*a.radius {
			p.Status = subproblem.Boundary
			break
		}
	}
	p.slope = floats.Dot(m.model.b, p.X)
	return p.step, nil
}

// path is a step that is being put together.
type path struct {
	step
	m       *minimizer
	descent []float64 // b − A·X
	held    []bool
}

// move is a piece of a path.
type move struct {
	to, dual   []float64
	product    []float64 // A times the move, if it is known
	value, err float64   // the change in the model
}

// startPath holds the variables that stop the steepest descent.
func (m *minimizer) startPath(ctx context.Context) (*path, error) {
	x, n := m.current.x, len(m.current.x)
	p := &path{m: m, descent: slices.Clone(m.model.b), held: make([]bool, n)}
	p.X, p.Dual, p.to, p.Remaining = make([]float64, n), make([]float64, n), slices.Clone(x), math.Inf(1)

	steepest := make([]float64, n)
	if err := m.metric.Hold(ctx, nil); err != nil {
		return nil, err
	}
	if _, err := m.metric.Apply(ctx, steepest, p.descent, operators.Accuracy{}); err != nil {
		return nil, err
	}
	forces, err := m.metric.Project(ctx, m.box.Cone(x), steepest)
	for j, force := range forces {
		p.held[j] = force != 0 || m.box.Lower[j] == m.box.Upper[j]
	}
	return p, err
}

func (p *path) solveFace(ctx context.Context, a aim) (step, error) {
	b, metric := slices.Clone(p.descent), p.m.metric
	if err := metric.Hold(ctx, p.held); err != nil {
		return step{}, err
	}
	if err := metric.Reduce(ctx, b); err != nil {
		return step{}, err
	}
	d, err := p.m.solveSubproblem(ctx, b, a)
	if err != nil {
		return d, err
	}
	return d, metric.Reduce(ctx, d.Dual)
}

// searchProjections advances along the projection of d, of which only the
// fraction reach is inside. It takes the longest move that does better than that.
func (p *path) searchProjections(ctx context.Context, d step, reach float64, stopper int) error {
	bounds := p.m.box
	short := p.along(d, reach)
	for t := 1.0; t > max(reach, 0.01); t /= 4 {
		candidate := p.along(d, t)
		wanted := min(short.value, candidate.value/100)
		forces, err := p.m.metric.Project(ctx, bounds, candidate.to)
		if err != nil {
			return err
		}
		floats.Add(candidate.dual, forces)
		if err := p.price(ctx, &candidate); err != nil {
			return err
		}
		if candidate.value+candidate.err < wanted {
			for j, force := range forces {
				p.held[j] = force != 0 || p.held[j] && bounds.Touches(j, candidate.to[j])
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
	err := p.price(ctx, &short)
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

// price finds the change in the model that a move makes.
func (p *path) price(ctx context.Context, mv *move) error {
	m := p.m
	u := floats.SubTo(make([]float64, len(p.to)), mv.to, p.to)
	acc, constant := m.Accuracy.Constant()
	if !constant {
		acc.Omega = max(math.Sqrt(m.Forcing)/100, 1e-8)
	}
	mv.product = make([]float64, len(u))
	report, err := m.model.hessian().Apply(ctx, mv.product, u, acc)
	m.account(report)
	floats.AddScaled(mv.product, m.shift(), mv.dual)
	curvature := floats.Dot(u, mv.product)
	mv.value, mv.err = curvature/2-floats.Dot(p.descent, u), report.Omega*math.Abs(curvature)
	return err
}

func (p *path) extend(mv move) {
	p.m.box.Clip(mv.to)
	p.to = mv.to
	floats.SubTo(p.X, p.to, p.m.current.x)
	floats.Add(p.Dual, mv.dual)
	if mv.product != nil {
		floats.Sub(p.descent, mv.product)
	}
	p.Value, p.ValueError = p.Value+mv.value, p.ValueError+mv.err
	p.Norm = math.Sqrt(max(0, floats.Dot(p.X, p.Dual)))
}
