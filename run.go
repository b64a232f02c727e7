package trustvar

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/trustregion"
)

// Options are the flags of "trustvar run". The zero value is their defaults, but prints nothing.
type Options struct {
	// Output is the folder for the result files and the checkpoint. For RUN.yaml it is by
	// default RUN-results, in the current folder.
	Output string

	// Set overrides keys of the run file, each as key.path=value, in order.
	Set []string

	// Resume goes on from the checkpoint in Output, if the problem is unchanged.
	Resume bool

	// Progress, if not nil, receives the steps, the warnings and what plugins print.
	Progress io.Writer
}

// Result is what came of a run. The files in the output folder have the rest.
type Result struct {
	// Status says why the run ended. Stopping without convergence is not an error.
	Status trustregion.Status

	// X is the state or the parameters, as in solution.npy. It is nil for a system, whose
	// state stays on its ranks.
	X []float64

	// Cost is that at X, or for a cycled run the sum over its cycles.
	Cost float64

	Warnings []string

	// JSON is the content of result.json.
	JSON []byte
}

// Run solves the problem in the run file at path, and writes its result files.
//
// If ctx is cancelled or a plugin fails once there is a point to report, Run returns
// both that result and the error. No plugin is left running. A panic is returned as an
// error, which names the file that holds the best point.
func Run(ctx context.Context, path string, o Options) (*Result, error) {
	began, display := time.Now(), progress.New(cmp.Or(o.Progress, io.Discard))
	run, err := runner.Open(ctx, path, runfile.Options{Set: o.Set, Builtin: serveCommand, PluginOutput: display})
	if err != nil {
		return nil, err
	}
	var warnings []string
	warn := func(more ...string) {
		for _, warning := range more {
			fmt.Fprintf(display, "warning: %s\n", warning)
		}
		warnings = append(warnings, more...)
	}
	warn(run.Warnings...)
	report, failure := runner.Job{
		Run: run, Dir: cmp.Or(o.Output, runner.DefaultDir(path)), Resume: o.Resume, Began: began, Display: display, Warn: warn,
	}.Do(ctx)
	if err := run.Close(); err != nil { // which does not undo the results
		warn(err.Error())
	}
	if report == nil {
		return nil, failure
	}
	var document bytes.Buffer
	err = report.WriteJSON(&document)
	outcome := report.Outcome()
	r := &Result{Status: outcome.Status, Cost: outcome.Cost, Warnings: warnings, JSON: document.Bytes()}
	if outcome.X != nil {
		r.X = outcome.X[:run.Experiment.Size]
	}
	return r, errors.Join(failure, err)
}
