// Package runner takes a run file to its result files: it loads the experiment, tests the
// adjoints, keeps the checkpoint, and solves one analysis or a series of cycles.
package runner

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// Run is an experiment with its first window.
type Run struct {
	Experiment *experiment.Experiment

	// Window is the one to solve. For a cycled experiment it is a specimen, on which the
	// operators are tested.
	Window *experiment.Window

	Warnings []string // of both

	SkipAdjointCheck bool

	spread []float64 // of the prior, once a test has needed it
}

// Open loads a run file and sets its first window up, so that whatever is wrong with the
// input shows before a file is written. The caller must close the result.
func Open(ctx context.Context, path string, o runfile.Options) (*Run, error) {
	r := &Run{}
	err := panics.Catch(func() error { return r.open(ctx, path, o) })
	if err == nil {
		return r, nil
	}
	if r.Experiment != nil {
		_ = r.Close() // what went wrong first is what the user needs to see
	}
	return nil, err
}

func (r *Run) open(ctx context.Context, path string, o runfile.Options) error {
	e, err := runfile.Load(ctx, path, o)
	if err != nil {
		return err
	}
	r.Experiment, r.SkipAdjointCheck = e, e.NoAdjointCheck
	if e.Cycles != nil {
		r.Window, err = e.Specimen(ctx)
	} else {
		background, truth := e.Start()
		r.Window, err = e.Window(ctx, 0, background, truth)
	}
	if err != nil {
		return r.programs().Explain(ctx, err)
	}
	r.Warnings = slices.Concat(e.Warnings, r.Window.Warnings())
	return nil
}

func (r *Run) programs() experiment.Programs { return experiment.ProgramsAmong(r.Experiment.Plugins) }

// Close stops the run's plugins.
func (r *Run) Close() error { return r.Experiment.Close() }

// Job is a run, and how its caller wants it done.
type Job struct {
	*Run
	Dir    string // for the results
	Resume bool
	Began  time.Time

	Display *progress.Display
	Warn    func(warnings ...string)

	// Deliver, if set, takes the report in place of Dir, which must then exist and be the run's
	// alone. Only a cycled run still keeps a checkpoint there, since that holds its analyses.
	Deliver func(*report.Report) error
}

// Do returns the report if its files were written, and the error that ended the run or
// prevented that. Stopping without convergence is not an error, and a panic is one.
func (j Job) Do(ctx context.Context) (r *report.Report, failure error) {
	var best []float64
	failure = panics.Catch(func() (err error) {
		r, err = j.do(ctx, func(x []float64) { best = x })
		return err
	})
	switch {
	case r != nil || !Panicked(failure):
	case best != nil && j.Experiment.System == nil:
		failure = j.rescue(failure, best)
	case j.Experiment.Cycles != nil:
		failure = fmt.Errorf("%w\nthe analyses of any cycles that were completed are in %s", failure, filepath.Join(j.Dir, checkpoint.JournalName))
	}
	return r, failure
}

// do calls reached with each new best point, so that it can be saved after a panic. A cycled run
// has its journal for that.
func (j Job) do(ctx context.Context, reached func(x []float64)) (*report.Report, error) {
	if j.Deliver == nil {
		leave, err := j.claim()
		if err != nil {
			return nil, err
		}
		defer leave()
	}
	defer j.Display.Watch(j.Experiment.Meter, j.Began)()
	if j.Experiment.Cycles != nil {
		return j.cycles(ctx)
	}
	if j.Experiment.Ensemble != nil {
		return j.smooth(ctx, reached)
	}
	return j.single(ctx, reached)
}

// claim makes the output folder ready, and keeps other runs out of it until leave is called.
func (j Job) claim() (leave func(), err error) {
	own := []string{checkpoint.Name, checkpoint.PreviousName}
	if j.Experiment.Cycles != nil {
		own = []string{checkpoint.JournalName, checkpoint.PreviousJournalName, checkpoint.MembersName, checkpoint.PreviousMembersName}
	}
	if err := output.Prepare(j.Dir, append(report.Names(j.Experiment), own...), j.Experiment.Inputs); err != nil {
		return nil, err
	}
	return output.Claim(j.Dir, append(report.AllNames(), checkpoint.Name, checkpoint.MembersName)...)
}

// write puts the report where the job wants it.
func (j Job) write(r *report.Report) error {
	if j.Deliver != nil {
		return j.Deliver(r)
	}
	return r.Write(j.Dir)
}

// tell prints a line of progress about work that follows the minimisation.
func (j Job) tell(doing string) { fmt.Fprintln(j.Display, doing) }

func (j Job) warnOfNoCheckpoint() {
	j.Warn(fmt.Sprintf("there is no checkpoint in %s, so the run starts afresh", j.Dir))
}

func cannotResume(err error) error {
	return fmt.Errorf("cannot resume: %w\nto start afresh, leave out --resume", err)
}

func resumable(failure error) error {
	return fmt.Errorf("%w\nthe run can go on from its checkpoint with --resume", failure)
}

// DefaultDir returns the output folder for the input at path, if none is given.
func DefaultDir(path string) string {
	return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) + "-results"
}
