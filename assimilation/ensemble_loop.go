package assimilation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

const (
	// A step is poor or good by the fraction of its predicted decrease that it gains.
	poorRatio, goodRatio = 0.1, 0.5

	nullStepAfter = 2 // failures in a row
)

// smoother is the trust-region loop in the span of an ensemble.
type smoother struct {
	span     *transform.Span
	runs     *memberRuns
	settings trustregion.Settings

	// direct says that every local problem is quadratic, with exact weights, so that one step
	// solves it. That is the local ensemble transform Kalman filter.
	direct bool

	first, current *sampled
	radius         float64
	failures       int // since the last step that was accepted
	history        []trustregion.Iteration
}

// sampled is an iterate whose members have been run.
type sampled struct {
	*transform.Iterate
	misfit
	linear      *transform.Linearisation
	matrixError float64        // that the inner solves leave in its Gauss–Newton matrix
	next        transform.Step // from here
}

func (s *sampled) cost() float64 { return s.Cost + floats.Sum(s.costs) }

// remaining bounds the decrease in the Gauss–Newton model that exact inner solves would give.
func (s *sampled) remaining() float64 {
	if s.matrixError >= 1 {
		return math.Inf(1)
	}
	length := math.Sqrt(2*s.next.Remaining*(1+s.matrixError)) + s.solveError
	return length * length / 2
}

// run returns the analysis with the result.
func (s *smoother) run(ctx context.Context) (trustregion.Result, transform.Ensemble, error) {
	began := time.Now()
	if err := s.start(ctx); err != nil {
		return trustregion.Result{Status: failure(ctx), Counts: s.runs.counts}, transform.Ensemble{}, err
	}
	for {
		if status, stop := s.verdict(began); stop {
			return s.result(status), s.analysis(), nil
		}
		if err := s.try(ctx); err != nil {
			return s.result(failure(ctx)), s.analysis(), err
		}
	}
}

func failure(ctx context.Context) trustregion.Status {
	if ctx.Err() != nil {
		return trustregion.Interrupted
	}
	return trustregion.Failed
}

func (s *smoother) start(ctx context.Context) (err error) {
	if s.first, err = s.sample(ctx, s.span.Start()); err == nil {
		s.first.next, err = s.span.Step(ctx, s.first.Iterate, s.first.linear, math.Inf(1))
	}
	if errors.Is(err, operators.ErrNotFinite) {
		err = fmt.Errorf("%w: %w", trustregion.ErrInput, err)
	}
	if err != nil {
		return err
	}
	s.current, s.radius = s.first, s.first.next.Length
	s.first = &sampled{Iterate: s.first.Iterate, misfit: s.first.misfit} // which lets the linearisation go
	if observe := s.settings.Observer.Start; observe != nil {
		observe(s.first.cost())
	}
	return nil
}

// sample runs an iterate and its members, and linearises the problem there.
func (s *smoother) sample(ctx context.Context, at *transform.Iterate) (*sampled, error) {
	var members [][]float64
	if !s.direct || s.current == nil {
		members = at.Members()
	}
	departures, simulated, err := s.runs.simulate(ctx, at.Mean, members)
	if err != nil {
		return nil, err
	}
	point := &sampled{Iterate: at}
	if point.misfit, err = s.runs.misfit(ctx, departures); err != nil || members == nil {
		return point, err
	}
	if point.linear, err = s.span.Linearise(ctx, at, simulated, departures); err != nil {
		return nil, err
	}
	point.matrixError, err = s.runs.weigh(ctx, point.linear, point.misfit, s.span.Localised())
	return point, err
}

// verdict says whether to stop. One step is always tried, since a filter lives on increments
// that may each be a small part of the cost.
func (s *smoother) verdict(began time.Time) (status trustregion.Status, stop bool) {
	const rounding = 1e-20 // a step of 1e-10 standard deviations
	point, limit := s.current, s.settings.MaxTime
	negligible := max(s.settings.Tolerance*point.cost(), rounding)
	switch {
	case len(s.history) == 0:
		return 0, false
	case point.remaining() <= negligible:
		return trustregion.Converged, true
	case point.next.Remaining <= negligible/4:
		return trustregion.AccuracyLimit, true
	case point.next.Predicted <= negligible/4 && s.failures != nullStepAfter:
		return trustregion.Stalled, true
	case len(s.history) >= s.settings.MaxIterations:
		return trustregion.IterationLimit, true
	}
	return trustregion.TimeLimit, limit > 0 && time.Since(began) > limit
}

// try judges the step from the current point, and leaves the next one ready.
func (s *smoother) try(ctx context.Context) (err error) {
	from, step := s.current, s.current.next
	record := trustregion.Iteration{Outcome: trustregion.Invalid, Predicted: step.Predicted, Ratio: math.NaN(), Step: step.Length, Radius: s.radius}
	if record.Subproblem = subproblem.Converged; step.Predicted < step.Remaining {
		record.Subproblem = subproblem.Boundary
	}
	trial, err := s.sample(ctx, step.To)
	if err == nil {
		if step.Predicted > 0 {
			record.Ratio = (from.cost() - trial.cost()) / step.Predicted
		}
		record.Outcome, err = s.judge(ctx, trial, record.Ratio)
	}
	if err != nil && (s.direct || !errors.Is(err, operators.ErrNotFinite)) {
		return err
	}
	if record.Outcome == trustregion.Accepted {
		s.current, s.failures = trial, 0
	} else if err := s.retreat(ctx); err != nil {
		return err
	}
	s.runs.counts.Iterations++
	record.Cost, record.Counts = s.current.cost(), s.runs.counts
	if s.history = append(s.history, record); s.settings.Observer.Step != nil {
		s.settings.Observer.Step(record)
	}
	return nil
}

// retreat leaves a shorter step ready, after one that failed.
//
// If that was the second in a row, the fault may lie with the regression, which was made over a
// wider spread than the analysis has. The next step is then a null step, which only runs the
// members again.
func (s *smoother) retreat(ctx context.Context) (err error) {
	from, radius := s.current, 0.0
	if s.failures++; s.failures != nullStepAfter {
		if from.next.Length > 0 {
			s.radius = from.next.Length / 2
		}
		radius = s.radius
	}
	step, err := s.span.Step(ctx, from.Iterate, from.linear, radius)
	if err == nil {
		from.next = step
	}
	return err
}

// judge says whether to move to a trial point, and if so finds the step from there.
//
// A regression over the members is not the derivative at their mean, so near the fixed point the
// cost need not fall. Any point that costs no more than the background is therefore accepted. The
// radius shrinks if the step neither lowered the cost nor left less to gain, which damps an
// oscillation.
func (s *smoother) judge(ctx context.Context, trial *sampled, ratio float64) (_ trustregion.Outcome, err error) {
	taken := s.current.next
	switch {
	case s.direct:
		trial.next.To = trial.Iterate
		return trustregion.Accepted, nil
	case taken.Length > 0 && !(trial.cost() <= s.first.cost()):
		return trustregion.Rejected, nil
	}
	wider := max(s.radius, 2*taken.Length)
	if trial.next, err = s.span.Step(ctx, trial.Iterate, trial.linear, wider); err != nil {
		return trustregion.Invalid, err
	}
	switch {
	case ratio >= goodRatio || trial.next.Remaining < taken.Remaining:
		s.radius = wider
	case ratio < poorRatio:
		s.radius = taken.Length / 2
	}
	if s.radius < wider && trial.next.Length > s.radius {
		if trial.next, err = s.span.Step(ctx, trial.Iterate, trial.linear, s.radius); err != nil {
			return trustregion.Invalid, err
		}
	}
	return trustregion.Accepted, nil
}

// analysis has the transform that was found at the current point.
func (s *smoother) analysis() transform.Ensemble {
	return transform.Ensemble{Mean: s.current.Mean, Anomalies: s.current.next.To.Anomalies}
}

func (s *smoother) result(status trustregion.Status) trustregion.Result {
	point := s.current
	r := trustregion.Result{
		Status: status, X: point.Mean, Cost: point.cost(), InitialCost: s.first.cost(), Remaining: point.remaining(),
		CostError:  point.solveError * (math.Sqrt(2*floats.Sum(point.costs)) + point.solveError) / 2,
		Estimated:  s.runs.estimated || s.runs.correlated && s.span.Localised(),
		Background: trustregion.TermResult{Cost: point.Cost}, Counts: s.runs.counts, History: s.history,
	}
	for i, cost := range point.costs {
		r.Terms = append(r.Terms, trustregion.TermResult{
			Cost: cost, InitialCost: s.first.costs[i],
			Departures: s.runs.of(i, point.departures), InitialDepartures: s.runs.of(i, s.first.departures),
		})
	}
	return r
}
