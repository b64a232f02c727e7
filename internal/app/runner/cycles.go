package runner

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// series is a cycled run in progress.
type series struct {
	Job
	journal  *checkpoint.Journal
	identity checkpoint.Series
	outcome  report.Series

	background, truth []float64 // at the start of the next cycle
	products          *page.Recorder
	restarts          int // of plugins, that the records have counted
	warned            int // of the run's warnings, those shown
}

func (j Job) cycles(ctx context.Context) (r *report.Report, failure error) {
	s := &series{Job: j, background: j.Run.Cycles.Background, truth: j.Run.Truth, warned: len(j.Run.Warnings)}
	defer func() {
		if s.journal == nil {
			return
		}
		if err := s.journal.Close(); err != nil {
			j.Warn(fmt.Sprintf("the checkpoint is not up to date: %v", err))
		}
	}()
	if err := s.begin(ctx); err != nil {
		return nil, err
	}
	failure = s.advance(ctx)
	j.Display.Clear()
	s.showWarnings()
	if s.outcome.Last.X == nil {
		return nil, failure
	}

	o := &s.outcome
	o.Failure, o.Elapsed, o.Interrupted = failure, time.Since(j.Began), failure != nil && ctx.Err() != nil
	o.Journal, o.Restarts = s.journal, j.Run.PluginRestarts()-s.restarts
	r = report.OfSeries(j.Run, *o)
	j.Warn(r.Warnings()[s.warned:]...)
	if failure != nil && !j.BadInput(failure) {
		failure = resumable(failure)
	}
	if err := r.Write(j.Dir); err != nil {
		return nil, errors.Join(failure, err)
	}
	return r, failure
}

// begin tests the operators, and takes up the journal if the run resumes.
func (s *series) begin(ctx context.Context) (err error) {
	if err := s.checkAdjoints(ctx); err != nil {
		return err
	}
	s.identity.Problem = s.Run.Fingerprint
	if s.identity.Probe, err = s.Run.Probe(ctx, s.Run.StartInBounds()[:s.Run.Size]); err != nil {
		return s.Blame(err)
	}
	if !s.Resume {
		return nil
	}
	if s.journal, err = checkpoint.OpenJournal(s.Dir); errors.Is(err, fs.ErrNotExist) {
		s.warnOfNoCheckpoint()
		return nil
	} else if err == nil {
		err = s.recall()
	}
	if err != nil {
		return cannotResume(err)
	}
	return nil
}

// recall reads the finished cycles. The last that the run asks for is always done
// again, since the results show more of it than its record holds.
func (s *series) recall() error {
	if err := s.journal.Check(s.identity); err != nil {
		return err
	}
	c, done := s.Run.Cycles, s.journal.Len()
	if done > c.Count {
		return fmt.Errorf("the checkpoint in %s has %d cycles, and this run would keep only %d; raise cycle.count", s.Dir, done, c.Count)
	}
	for k := range min(done, c.Count-1) {
		record, err := s.journal.Read(k)
		if err == nil {
			err = c.Recall(record)
		}
		if err != nil {
			return err
		}
		s.keep(record)
	}
	s.outcome.ResumedAt = new(len(s.outcome.Records))
	return nil
}

// keep moves on past a cycle. Its states stay only in the journal.
func (s *series) keep(record *checkpoint.Cycle) {
	s.background, s.truth = record.Next, record.NextTruth
	record.End, record.Next, record.NextTruth = nil, nil, nil
	s.outcome.Records = append(s.outcome.Records, record)
}

func (s *series) showWarnings() {
	s.Warn(s.Run.Warnings[s.warned:]...)
	s.warned = len(s.Run.Warnings)
}

// advance runs cycles until there are enough, or the time is up.
func (s *series) advance(ctx context.Context) error {
	run, c, began := s.Run, s.Run.Cycles, time.Now()
	var unfit error // the fault was found in setting a window up, and not by the solver
	cycling := assimilation.Cycling{
		Schedule: c.Schedule, Model: run.Model, Settings: run.Settings,
		Problem: func(ctx context.Context, cycle int, background []float64) (p trustregion.Problem, err error) {
			s.products = &page.Recorder{}
			p, unfit = c.Problem(ctx, cycle, background, s.truth)
			return p, unfit
		},
	}
	// A cycle that was cut short would change all the later ones.
	cycling.Settings.MaxTime = 0
	shown := s.Display.Observer()
	cycling.Settings.Observer.Product = func(it subproblem.Iteration) {
		s.products.Product(it)
		shown.Product(it)
	}

	s.Display.StartCycles(len(s.outcome.Records), s.truth != nil)
	for cycle, err := range cycling.From(ctx, len(s.outcome.Records), s.background) {
		switch {
		case err == nil:
			err = s.finish(ctx, cycle)
		case unfit == nil:
			err = s.explain(ctx, err, cycle.Result.X != nil, false)
		}
		if err != nil {
			return fmt.Errorf("cycle %d: %w", cycle.Index+1, err)
		}
		if limit := run.Settings.MaxTime; cycle.Index+1 == c.Count || limit > 0 && time.Since(began) > limit {
			break
		}
	}
	return nil
}

// finish scores and records a cycle.
func (s *series) finish(ctx context.Context, cycle assimilation.Cycle) error {
	run, result := s.Run, cycle.Result
	if err := run.Score(ctx, result.X); err != nil {
		return s.Blame(err)
	}
	end, truth, err := run.Cycles.Verify(ctx, cycle)
	if err != nil {
		return s.Blame(err)
	}
	n, work := result.Counts, result.Counts.Cost
	record := &checkpoint.Cycle{
		Status: result.Status.String(), Last: cycle.Index+1 == run.Cycles.Count,
		Cost: result.Cost, InitialCost: result.InitialCost, CostError: result.CostError, Estimated: result.Estimated,
		Prior: result.Background.Cost, Jq: run.ErrorCost(ctx, result.X), BackgroundRMSE: end.Background, AnalysisRMSE: end.Analysis,
		Iterations: n.Iterations, CGIterations: n.CGIterations, Evaluations: n.Evaluations,
		Products: work.Products, Inner: work.Inner, Single: work.Single, Half: work.Half, PluginRestarts: run.PluginRestarts() - s.restarts,
		Groups: run.Cycles.Record(result), End: cycle.End, Next: cycle.Next, NextTruth: truth,
	}
	if err := ctx.Err(); err != nil { // which leaves Jq unknown
		return err
	}
	if err := s.write(cycle.Index, record); err != nil {
		return fmt.Errorf("writing the checkpoint, which holds the analyses: %w", err)
	}
	s.restarts += record.PluginRestarts
	s.outcome.Last = report.LastCycle{Result: result, Problem: run.Problem, Truth: s.truth, Products: s.products}
	s.keep(record)
	if s.warned < len(run.Warnings) {
		fmt.Fprint(s.Display)
		s.showWarnings()
	}
	s.Display.Cycle(progress.Cycle{Used: record.Used(), Result: result, BackgroundRMSE: end.Background, AnalysisRMSE: end.Analysis})
	return nil
}

// write makes the journal only once there is a cycle to put in it, so that a run that
// cannot start leaves an earlier one's alone.
func (s *series) write(cycle int, record *checkpoint.Cycle) (err error) {
	if s.journal == nil {
		var setAside int
		if s.journal, setAside, err = checkpoint.CreateJournal(s.Dir, s.identity); err != nil {
			return err
		}
		if setAside > 0 {
			s.warnOfSetAside(fmt.Sprint("after cycle ", setAside), checkpoint.PreviousJournalName)
		}
	}
	return s.journal.Write(cycle, record)
}
