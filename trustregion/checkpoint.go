package trustregion

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// progress is the stored form of the state of the region, the iterate, the stepper and
// the strategy, which describe its fields.
type progress struct {
	Radius, Forcing, Expected, LeastBlind, Noise float64
	Blind                                        int

	Cautions    []float64 // nil stands for 1
	Secant      *secant
	Best        *bestPoint
	Differences differences.State

	Pairs          subproblem.RitzPairs
	QuasiNewton    quasiNewton
	CoarseModel    bool
	LastIterations int
	Tightenings    int

	Multipliers []float64
	Observation observationProgress

	Scale, Sizes, Start             []float64
	ScaleIsSingular, Direct, Newton bool
	Tried                           remedy
	Held                            []bool
	Unsolved, Poor                  int

	Realigned int
	Rebuilt   bool

	Path []system.Step
}

// Checkpoint is the state of a run between steps. See [Observer] and [Settings].
type Checkpoint struct {
	checkpointPart

	state checkpointState
}

type checkpointPart = private.Part[checkpointAccess]

// checkpointAccess is what our other packages need of a Checkpoint that an Observer is given.
type checkpointAccess struct {
	Size int64 // about how many bytes WriteTo gives for a large problem
}

// checkpointState and the types within it are stored by field name. A field may be
// added if its zero value is a safe start; none may be renamed or change its
// meaning without a new checkpointVersion and a migration.
type checkpointState struct {
	X, Dual    []float64
	SolveError float64 // how far the inner solves at X had got
	Progress   progress

	// The part of the Result that is known so far.
	InitialCost, StartMoved float64
	StartOutside            int
	Estimated               bool
	Background              TermResult
	Terms                   []TermResult
	Counts                  Counts
	History                 []Iteration
}

// Point returns x, which the caller must not change.
func (c *Checkpoint) Point() []float64 { return c.state.X }

// Iterations returns the number of steps that had been tried.
func (c *Checkpoint) Iterations() int { return c.state.Counts.Iterations }

// checkpoint offers the state to the observer.
func (l *loop) checkpoint() error {
	if l.Observer.Checkpoint == nil {
		return nil
	}
	at, pt, o := l.at, l.at.current, l.origin
	p := progress{
		Radius: l.radius, Forcing: l.forcing, Expected: l.expected, LeastBlind: l.leastBlind, Noise: l.noise, Blind: l.blind,
		Cautions: slices.Clone(pt.cautions), Best: at.best, Secant: at.secant, Differences: at.differences,
		Pairs: l.stepper.cg.pairs, LastIterations: l.stepper.cg.iterations, Tightenings: l.stepper.cg.tightenings,
		Multipliers: pt.multipliers, Observation: l.stepper.observation.progress(), CoarseModel: l.at.coarseModel,
	}
	p.Differences.Steps = slices.Clone(p.Differences.Steps) // which the run goes on changing
	if qn := l.stepper.quasiNewton; qn != nil {
		p.QuasiNewton = *qn
	}
	l.strategy.save(&p)
	c := &Checkpoint{state: checkpointState{
		X: slices.Clone(pt.x), Dual: slices.Clone(pt.dual), SolveError: pt.solveError(), Progress: p,
		InitialCost: o.cost, StartMoved: o.moved, StartOutside: o.outside, Background: o.background, Terms: o.terms,
		Estimated: at.estimated, Counts: at.counts, History: slices.Clip(l.history),
	}}
	for _, v := range c.state.vectors() {
		private.Of(&c.checkpointPart).Size += 8 * int64(1+len(*v))
	}
	return l.Observer.Checkpoint(c)
}

// resumeMargin lets the repeated inner solves stop at the iteration that they had
// reached, although rounding may have raised its error bound a little.
const resumeMargin = 1 + 1e-3

// resume returns to a checkpoint, and takes its inner solves as far as they had got.
func (l *loop) resume(ctx context.Context) error {
	c, at, pt := l.Resume.state, l.at, l.at.current
	fits := func(v []float64, n int) bool { return v == nil || len(v) == n }
	p := c.Progress
	if len(c.X) != len(pt.x) || len(c.Dual) != len(pt.dual) || !fits(p.Scale, len(pt.x)) || len(p.Held) > len(pt.x) ||
		!fits(p.Differences.Steps, len(pt.x)) || !fits(p.Differences.Noise, len(pt.stacked)) || !fits(p.Differences.Surveyed, len(pt.stacked)) ||
		!fits(p.Multipliers, len(pt.stacked)) || !p.QuasiNewton.fits(len(pt.x)) ||
		!slices.EqualFunc(c.Terms, pt.departures, func(t TermResult, d []float64) bool { return len(t.InitialDepartures) == len(d) }) {
		return invalid("%w: the checkpoint is of another problem", operators.ErrSize)
	}
	l.radius, l.forcing, l.expected, l.history = p.Radius, p.Forcing, p.Expected, c.History
	l.leastBlind, l.noise, l.blind = p.LeastBlind, p.Noise, p.Blind
	at.best, at.differences, at.ledger = p.Best, p.Differences, ledger{c.Counts, c.Estimated}
	at.secant, l.stepper.cg.tightenings = p.Secant, p.Tightenings
	at.differences.Steps = slices.Clone(at.differences.Steps)
	l.stepper.cg.pairs, l.stepper.cg.iterations = p.Pairs, p.LastIterations
	if qn := l.stepper.quasiNewton; qn != nil && p.QuasiNewton.Gamma > 0 { // an earlier release stored none
		*qn = p.QuasiNewton
	}
	at.coarseModel = p.CoarseModel
	l.stepper.adaptToCoarseModel()
	if pt.multipliers = p.Multipliers; l.stepper.observation != nil {
		l.stepper.observation.observationProgress = p.Observation
	}
	l.strategy.restore(p)
	l.origin = origin{cost: c.InitialCost, background: c.Background, terms: c.Terms, moved: c.StartMoved, outside: c.StartOutside}

	copy(pt.x, c.X)
	copy(pt.cautions, p.Cautions)
	at.box.Clip(pt.x)
	if err := at.restartWith(ctx, pt.x, c.Dual, within(c.SolveError*resumeMargin)); err != nil {
		return err
	}
	if l.Observer.Start != nil {
		l.Observer.Start(at.cost().high)
	}
	return nil
}
