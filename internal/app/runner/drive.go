// Package runner takes a loaded run to its result files: it tests the adjoints, keeps
// the checkpoint, and solves one analysis or a series of cycles.
package runner

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/verify"
)

// Job is a run, and how the command wants it done.
type Job struct {
	Run    *runfile.Run
	Dir    string // for the results
	Resume bool
	Began  time.Time

	Display *progress.Display
	Warn    func(warnings ...string)

	// Blame marks an error that came from running the operators, and BadInput
	// tells whether an error is the input's fault all the same.
	Blame    func(error) error
	BadInput func(error) bool
}

// Do returns the report if its files were written, and the error that ended the run or
// prevented that. Stopping without convergence is not an error.
func (j Job) Do(ctx context.Context) (*report.Report, error) {
	own := []string{checkpoint.Name, checkpoint.PreviousName}
	if j.Run.Cycles != nil {
		own = []string{checkpoint.JournalName, checkpoint.PreviousJournalName}
	}
	if err := output.Prepare(j.Dir, append(report.Names(j.Run), own...), j.Run.Inputs); err != nil {
		return nil, err
	}
	defer output.Enter(j.Dir, append(report.AllNames(), checkpoint.Name)...)()
	if j.Run.Cycles != nil {
		return j.cycles(ctx)
	}
	return j.single(ctx)
}

// leastCheckTime lets a run with a very short time limit still report its start.
const leastCheckTime = 5 * time.Second

// checkAdjoints is the test that a run begins with.
func (j Job) checkAdjoints(whole context.Context) error {
	run, ctx := j.Run, whole
	if run.NoAdjointCheck {
		return nil
	}
	if run.Settings.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, max(run.Settings.MaxTime, leastCheckTime))
		defer cancel()
	}
	err := verify.Adjoints(ctx, run.Problem, run.StartInBounds())
	if _, mismatch := errors.AsType[*verify.MismatchError](err); mismatch {
		err = fmt.Errorf("%w\n`trustvar check` tests more; to run regardless, give --check-adjoint=false or solver.check_adjoint: false", err)
	}
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil && whole.Err() == nil:
		// The run cannot go on, since the plugin may never return from that call.
		err = fmt.Errorf("the adjoint test alone took longer than solver.max_time: %w", err)
	}
	return j.Blame(err)
}

// addWarning warns now, and in the results.
func (j Job) addWarning(format string, args ...any) {
	warning := fmt.Sprintf(format, args...)
	j.Run.Warnings = append(j.Run.Warnings, warning)
	j.Warn(warning)
}

func (j Job) warnOfNoCheckpoint() {
	j.Warn(fmt.Sprintf("there is no checkpoint in %s, so the run starts afresh", j.Dir))
}

func cannotResume(err error) error {
	return fmt.Errorf("cannot resume: %w\nto start afresh, leave out --resume", err)
}

func resumable(failure error) error {
	return fmt.Errorf("%w\nthe run can go on from its checkpoint with --resume", failure)
}
