package trustregion

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// loop is the outer iteration.
type loop struct {
	Settings
	*region

	at       *iterate
	stepper  *stepper
	strategy strategy
	origin   origin
}

// sequel says what follows a pass of the loop: the end of the run, a move to a better point, or for
// the zero value another pass.
type sequel struct {
	ended  bool
	status Status // if ended

	// better is a point that a probe has found, for the loop to move to.
	better *probe
}

func end(status Status) sequel { return sequel{ended: true, status: status} }

func (l *loop) run(ctx context.Context) (Status, error) {
	if err := l.checkpoint(); err != nil {
		return Failed, err
	}
	for {
		next, err := l.pass(ctx)
		if err == nil && next.better != nil {
			next, err = l.jump(next.better)
		}
		if err != nil {
			return Failed, err
		}
		if next.ended {
			return next.status, l.finish(ctx, next.status)
		}
	}
}

// finish ends the run at its best point. The pairs of quick steps are most of a checkpoint, and
// are of no more use once it has converged, so a last checkpoint is offered without them.
func (l *loop) finish(ctx context.Context, status Status) error {
	if qn := l.stepper.quasiNewton; qn != nil && status == Converged {
		*qn = quasiNewton{Gamma: 1, Rejections: mostRejections}
		if err := l.checkpoint(); err != nil {
			return err
		}
	}
	return l.at.returnToBest(ctx)
}

// pass solves one subproblem, applies the stopping test, and tries the step if the run goes on.
func (l *loop) pass(ctx context.Context) (sequel, error) {
	s, err := l.computeStep(ctx)
	if err != nil {
		return sequel{}, err
	}
	o := l.outlook(s)
	if q := l.at.quadratic; o.hiddenByRadius() || q.provisional && q.second != nil && o.obtainable <= o.negligible {
		if o.obtainable, err = l.obtainable(ctx); err != nil {
			return sequel{}, err
		}
	}
	l.at.remaining = o.remaining()

	standing := o.standing()
	if standing != progressing && standing != vanished && (l.at.refreshSecant() || l.at.forgetNoise(standing)) {
		l.blind = 0
		return sequel{}, nil
	}
	switch standing {
	case vanished:
		return end(Converged), nil
	case stationary:
		return l.strategy.confirm(ctx)
	case stalled:
		return l.recover(ctx, Stalled)
	case inaccurate:
		return l.recover(ctx, AccuracyLimit)
	}
	return l.takeStep(ctx, s)
}

// obtainable bounds the decrease with no radius, in the quadratic that decides convergence.
func (l *loop) obtainable(ctx context.Context) (float64, error) {
	if q := l.at.quadratic; q.provisional {
		defer func(second operators.Operator) { q.second = second }(q.second)
		q.second = nil
	}
	free, err := l.stepper.solve(ctx, l.strategy.aim(math.Inf(1)))
	return free.obtainable, err
}

// recover tries the strategy's remedies, and then allows for a kink in the operators.
func (l *loop) recover(ctx context.Context, status Status) (sequel, error) {
	next, err := l.strategy.recover(ctx, status)
	if err != nil || !next.ended || !l.at.mayHaveKinks() {
		return next, err
	}
	better, stationary, err := newBundle(l.stepper, l.strategy, 0).descend(ctx)
	if stationary {
		return end(Converged), nil
	} else if better != nil {
		return sequel{better: better}, nil
	}
	return next, err
}

const (
	// The error in the gradient should be 1/gradientAim of the residual that the
	// subproblem may leave, and is accepted up to 1/gradientLimit of it. The margin
	// between them saves most repeated solves.
	gradientAim, gradientLimit = 16, 3

	// linearFall is the factor by which the cost of a linear problem is allowed to fall
	// in its one step, without the gradient then being too inaccurate for the tolerance.
	linearFall = 1e4
)

// computeStep solves the subproblem at the current point.
func (l *loop) computeStep(ctx context.Context) (s step, err error) {
	if err := l.strategy.linearize(ctx); err != nil {
		return s, err
	}
	q, cost := l.at.quadratic, l.at.cost()
	s, solved, err := l.stepInObservationSpace(ctx)
	if err == nil && !solved {
		s, err = l.stepInStateSpace(ctx)
	}
	if err == nil && q.resolution == 0 && s.obtainable > l.at.negligible(cost) && (q.norms != nil || q.nearResolution(s)) {
		err = q.measureResolution(ctx)
	}
	return s, err
}

// stepInObservationSpace reports whether it has found the step.
func (l *loop) stepInObservationSpace(ctx context.Context) (step, bool, error) {
	if l.stepper.observation == nil {
		return step{}, false, nil
	}
	if err := l.strategy.prepare(ctx); err != nil || l.at.quadratic.second != nil {
		return step{}, false, err
	}
	return l.stepper.observation.solve(ctx, l.strategy.aim(l.radius))
}

// stepInStateSpace solves with a gradient that is accurate enough for the decrease found. That
// decrease is guessed beforehand, and a bad guess costs a repeat.
func (l *loop) stepInStateSpace(ctx context.Context) (s step, err error) {
	q, cost := l.at.quadratic, l.at.cost()
	final := l.at.negligible(cost)
	if l.at.linear {
		final = max(final/linearFall, cost.floor)
	}
	if _, err := q.refineGradient(ctx, math.Sqrt(max(l.forcing*l.expected, final))/gradientAim); err != nil {
		return s, err
	}
	if err := l.strategy.prepare(ctx); err != nil {
		return s, err
	}
	for changed := true; changed; {
		if s, err = l.stepper.next(ctx, l.strategy.aim(l.radius)); err != nil {
			return s, err
		}
		allowed := math.Sqrt(max(l.forcing*s.predicted(), final))
		if q.bError <= allowed/gradientLimit {
			break
		}
		if changed, err = q.refineGradient(ctx, allowed/gradientAim); err != nil {
			return s, err
		}
	}
	return s, nil
}

// takeStep tries a step, and moves if the cost falls by enough.
func (l *loop) takeStep(ctx context.Context, s step) (sequel, error) {
	if l.at.counts.Iterations >= l.MaxIterations {
		return end(IterationLimit), nil
	}
	v, err := l.tryStep(ctx, s)
	if err != nil {
		return sequel{}, err
	}
	if l.record(s, v); v.outcome == Rejected && l.at.refreshSecant() { // which is at fault, not the radius
		return sequel{}, nil
	}
	l.update(s, v)
	l.stepper.review(s, v)
	if err := l.strategy.review(ctx, s, v); err != nil {
		return sequel{}, err
	}
	if v.outcome != Accepted {
		if v.undecided(s) {
			return end(AccuracyLimit), nil
		}
		if v.lossAtFault(s) {
			return sequel{}, l.at.raiseCautions(ctx)
		}
		if s.quick || !l.at.looksKinked(s) {
			return sequel{}, nil
		}
		better, _, err := newBundle(l.stepper, l.strategy, s.predicted()).descend(ctx)
		return sequel{better: better}, err
	}

	l.at.accept(s, v)
	if err := l.checkpoint(); err != nil {
		return sequel{}, err
	}
	// A linear problem is its own quadratic, so the subproblem's bound still holds.
	if l.at.linear && v.bearsOut(s) {
		cost := l.at.cost()
		if l.at.remaining = min(s.Remaining, cost.high); l.at.remaining <= l.at.negligible(cost) {
			return l.strategy.confirm(ctx)
		}
	}
	return sequel{}, nil
}

// tryStep evaluates the trial point and judges it. If a small step fails, the
// operators' noise is measured in case that is why.
func (l *loop) tryStep(ctx context.Context, s step) (verdict, error) {
	v, err := l.at.judge(ctx, s)
	if err == nil {
		v, err = l.strategy.improve(ctx, s, v)
	}
	if err != nil || v.outcome != Rejected {
		return v, err
	}
	if explained, err := l.stepper.explainRejection(ctx, s, v); err != nil || explained {
		return v, err
	}
	if found, err := l.at.lookForNoise(ctx, s); err != nil || !found {
		return v, err
	}
	if l.stepper.quasiNewton != nil && l.at.quadratic.second == nil {
		l.radius = math.Inf(1) // which the noise may have shrunk over many short steps
	}
	return l.at.judge(ctx, s)
}

// jump moves to the trial point, which a probe has shown to be better.
func (l *loop) jump(p *probe) (sequel, error) {
	if l.at.counts.Iterations >= l.MaxIterations {
		l.at.remaining = math.Inf(1)
		return end(IterationLimit), nil
	}
	l.record(p.step, p.verdict)
	l.radius, l.blind, l.noise = max(l.radius, p.step.Norm), 0, 0
	l.strategy.jumped()
	l.at.trackBest(p.verdict)
	l.at.secant = nil
	l.at.advance()
	return sequel{}, l.checkpoint()
}

func (l *loop) record(s step, v verdict) {
	l.at.counts.Iterations++
	reached := l.at.current
	if v.outcome == Accepted {
		reached = l.at.trial
	}
	it := Iteration{
		Outcome: v.outcome, Cost: reached.cost(nil).high, Predicted: s.predicted(), Ratio: v.ratio,
		Step: s.Norm, Radius: l.radius, Subproblem: s.Status, Counts: l.at.counts,
	}
	if last := len(l.history) - 1; last >= 0 && l.at.leadAfter(v) > 0 {
		it.Cost = l.history[last].Cost
	}
	l.history = append(l.history, it)
	if l.Observer.Step != nil {
		l.Observer.Step(it)
	}
}
