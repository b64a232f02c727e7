package runner

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/experiment"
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
	members  memberStore
	identity checkpoint.Series

	done      *experiment.Series
	last      analysis // of the last cycle done, if this run did it
	resumedAt *int
	restarts  int // those of plugins that the finished cycles include

	firstWarnings map[int]string // the first that each group has given
	warnings      []string       // those of the run file, and then firstWarnings as they came
	warned        int            // how many of those have been shown
}

// analysis is the minimisation of one window.
type analysis struct {
	window   *experiment.Window
	result   trustregion.Result
	products *page.Recorder
}

func (j Job) cycles(ctx context.Context) (r *report.Report, failure error) {
	s := &series{Job: j, done: j.Experiment.Series(), firstWarnings: map[int]string{}, warnings: slices.Clone(j.Warnings), warned: len(j.Warnings)}
	defer func() {
		if s.journal == nil {
			return
		}
		if err := errors.Join(s.members.flush(s.journal), s.journal.Close()); err != nil {
			j.Warn(fmt.Sprintf("the checkpoint is not up to date: %v", err))
		}
	}()
	if err := s.begin(ctx); err != nil {
		return nil, err
	}
	failure = s.advance(ctx)
	j.Display.FinishCycles(s.done.Cycles)
	if failure == nil {
		s.warnings = append(s.warnings, j.programs().Warnings()...)
	}
	s.showWarnings()
	if s.last.window == nil {
		return nil, failure
	}

	r = report.New(s.outcome(ctx, failure), report.Solve{InitialCost: s.last.result.InitialCost, Products: s.last.products})
	if failure != nil && !BadInput(failure) {
		failure = resumable(failure)
	}
	err := j.write(r)
	j.Warn(r.Warnings()[s.warned:]...)
	if err != nil {
		return nil, errors.Join(failure, err)
	}
	return r, failure
}

func (s *series) outcome(ctx context.Context, failure error) *experiment.Outcome {
	s.done.Analysis = func(cycle int) ([]float64, error) {
		record, err := s.journal.Read(cycle)
		if err != nil {
			return nil, err
		}
		return record.End, nil
	}
	o := s.done.Outcome(s.last.window, s.last.result)
	o.Failure, o.Warnings, o.Elapsed, o.ResumedAt = failure, s.warnings, time.Since(s.Began), s.resumedAt
	if failure == nil {
		s.addPosterior(ctx, o)
	}
	o.PluginRestarts += s.Experiment.PluginRestarts() - s.restarts
	if failure != nil && ctx.Err() != nil {
		o.Status = trustregion.Interrupted
	} else if failure != nil {
		o.Status = trustregion.Failed
	}
	return o
}

// begin tests the operators, and takes up the journal if the run resumes.
func (s *series) begin(ctx context.Context) (err error) {
	if err := s.checkAdjoints(ctx); err != nil {
		return err
	}
	s.identity.Problem, s.identity.Estimated = s.Experiment.Fingerprint, s.Experiment.Estimation.Names
	if s.identity.Probe, err = s.Window.Probe(ctx); err != nil {
		return Blame(err)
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

// recall reads the finished cycles, and repeats their warnings. The last that the run asks
// for is always done again, since the results show more of it than its record holds.
func (s *series) recall() error {
	if err := s.journal.Check(s.identity); err != nil {
		return err
	}
	c, done := s.Experiment.Cycles, s.journal.Len()
	if done > c.Count {
		return fmt.Errorf("the checkpoint in %s has %d cycles, and this run would keep only %d; raise cycle.count", s.Dir, done, c.Count)
	}
	if s.Experiment.Ensemble != nil {
		var err error
		if done, err = s.recallMembers(); err != nil {
			return err
		}
	}
	for k := range min(done, c.Count-1) {
		record, err := s.journal.Read(k)
		if err != nil {
			return err
		}
		cycle := record.Restore()
		if !s.done.Fits(cycle) {
			return fmt.Errorf("%w: a cycle's record has other sizes than this run", checkpoint.ErrChanged)
		}
		for group, g := range cycle.Groups {
			s.noteWarning(group, g.Warning)
		}
		s.done.Add(*cycle)
	}
	s.resumedAt = new(len(s.done.Cycles))
	return nil
}

// noteWarning keeps a group's first warning only, since later cycles tend to repeat it.
func (s *series) noteWarning(group int, warning string) {
	if s.firstWarnings[group] == "" && warning != "" {
		s.firstWarnings[group], s.warnings = warning, append(s.warnings, warning)
	}
}

func (s *series) showWarnings() {
	s.Warn(s.warnings[s.warned:]...)
	s.warned = len(s.warnings)
}

// advance runs cycles until there are enough, or the time is up.
func (s *series) advance(ctx context.Context) error {
	e, began := s.Experiment, time.Now()
	s.Display.StartCycles(len(s.done.Cycles), e.Twin != nil, e.Ensemble != nil)
	for previous := s.Window; ; previous = s.last.window {
		previous.Release()
		k := len(s.done.Cycles)
		if err := s.cycle(ctx, k); err != nil {
			return fmt.Errorf("cycle %d: %w", k+1, s.programs().Explain(ctx, err))
		}
		if limit := e.Settings.MaxTime; k+1 == e.Cycles.Count || limit > 0 && time.Since(began) > limit {
			return nil
		}
	}
}

// cycle sets window k up, analyses it, and forecasts from there.
func (s *series) cycle(ctx context.Context, k int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	e := s.Experiment
	w, err := s.done.Window(ctx)
	if err != nil {
		return err
	}
	for group, share := range w.Groups {
		s.noteWarning(group, share.Warning)
	}
	a, settings, shown := analysis{window: w, products: &page.Recorder{}}, e.Settings, s.Display.Observer()
	settings.MaxTime = 0 // a cycle that was cut short would change all the later ones
	settings.Observer.Product = func(it subproblem.Iteration) {
		a.products.Product(it)
		shown.Product(it)
	}
	a.result, err = w.Solve(ctx, settings)
	cycle := assimilation.Cycle{Index: k, Background: s.done.Background, Result: a.result}
	if err == nil {
		cycle.End, cycle.Next, err = w.Forecast(ctx, a.result.X)
	}
	if err != nil {
		return explain(ctx, w, err, a.result.X != nil, false)
	}
	return s.finish(ctx, a, cycle)
}

// finish scores and records a cycle.
func (s *series) finish(ctx context.Context, a analysis, cycle assimilation.Cycle) error {
	c, err := a.window.Cycle(ctx, cycle)
	if err == nil {
		err = a.window.FindErrors(ctx, cycle.Result.X, c.Estimates)
	}
	if err != nil {
		return Blame(err)
	}
	if err := ctx.Err(); err != nil { // which leaves Jq unknown
		return err
	}
	c.PluginRestarts = s.Experiment.PluginRestarts() - s.restarts
	if err := s.write(cycle.Index, checkpoint.Record(c, cycle.Index+1 == s.Experiment.Cycles.Count)); err != nil {
		return fmt.Errorf("writing the checkpoint, which holds the analyses: %w", err)
	}
	s.restarts, s.last = s.restarts+c.PluginRestarts, a
	if s.done.Add(*c); a.window.Members != nil {
		s.done.Members = a.window.Members.Next
		if err := s.members.note(s); err != nil {
			return fmt.Errorf("writing the members to the checkpoint: %w", err)
		}
	}
	if s.warned < len(s.warnings) {
		fmt.Fprint(s.Display)
		s.showWarnings()
	}
	s.Display.Cycle(progress.Cycle{Used: c.Used(), Result: a.result, BackgroundRMSE: c.Errors.Background, AnalysisRMSE: c.Errors.Analysis, Spread: c.Spread})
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
