package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/checkpoint"
	"github.com/trustvar/trustvar/internal/output"
	"github.com/trustvar/trustvar/internal/progress"
	"github.com/trustvar/trustvar/internal/report"
	"github.com/trustvar/trustvar/internal/runfile"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/trustregion"
)

type runFlags struct {
	output      string
	set         []string
	json, quiet bool
	resume      bool

	checkAdjoint bool
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run RUN.yaml",
		Short: "Solve the problem in a run file",
		Long: `Solve the problem in a run file, and write result.json, solution.npy,
observations.csv and, for a grid, analysis.nc. A checkpoint is kept beside them
after each accepted step, and --resume goes on from it.

Progress goes to standard error and the summary to standard output.`,
		Example: `  trustvar run stations.yaml
  trustvar run stations.yaml --set solver.tolerance=1e-12 --output tight
  trustvar run stations.yaml --resume`,
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write the results in `DIR` (default RUN-results, in the current folder)")
	addSetFlag(cmd, &f.set)
	cmd.Flags().BoolVar(&f.resume, "resume", false, "go on from the checkpoint in the output folder, if the problem is unchanged")
	cmd.Flags().BoolVar(&f.json, "json", false, "print result.json instead of the summary")
	cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print no progress, summary or plugin output")
	cmd.Flags().BoolVar(&f.checkAdjoint, "check-adjoint", true, "begin with an adjoint test of each operator; overrides solver.check_adjoint")
	return cmd
}

func (f runFlags) run(cmd *cobra.Command, path string) error {
	began := time.Now()
	if f.output == "" {
		f.output = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) + "-results"
	}
	display := progress.New(cmd.ErrOrStderr())
	if f.quiet {
		display = progress.New(io.Discard)
	}
	run, err := load(cmd, path, f.set, display)
	if err != nil {
		return err
	}
	defer unload(cmd, run)
	if err := output.Prepare(f.output, append(report.Names(run), checkpoint.Name, checkpoint.PreviousName), run.Inputs); err != nil {
		return err
	}
	defer output.Enter(f.output, append(report.AllNames(), checkpoint.Name)...)()
	keeper := checkpoint.NewKeeper(f.output, run.Fingerprint, run.PluginRestarts)
	defer keeper.Close()
	var resumed *checkpoint.Header
	if f.resume {
		if resumed, err = f.pickUp(cmd, keeper, display); err != nil {
			return err
		}
	}
	if cmd.Flags().Changed("check-adjoint") {
		run.NoAdjointCheck = !f.checkAdjoint
	}
	if err := checkAdjoints(cmd, run); err != nil {
		return err
	}

	run.Settings.Observer = f.observer(cmd, display, keeper, resumed == nil)
	result, failure := trustregion.Minimize(cmd.Context(), run.Problem, run.Start, keeper.Attach(run.Settings))
	display.Clear()
	if failure != nil {
		failure = explain(cmd, run, failure, result.X != nil, resumed != nil)
	}
	// A point found with something that proves to be no covariance means nothing.
	if result.X == nil || errors.Is(failure, checkpoint.ErrChanged) || failure != nil && cmd.Context().Err() == nil && exitCode(failure) == exitBadInput {
		keeper.Discard()
		return failure
	}
	if s := result.Status; s == trustregion.Converged || s == trustregion.AccuracyLimit || s == trustregion.Stalled {
		keeper.Finish()
	}

	if failure == nil {
		if err := run.Score(cmd.Context(), result.X); err != nil {
			run.Warnings = append(run.Warnings, fmt.Sprintf("the rows that were rejected or withheld could not be scored: %v", err))
			warn(cmd, run.Warnings[len(run.Warnings)-1])
		}
	}
	r := report.New(run, result, failure, time.Since(began))
	if resumed != nil {
		r.Resumed(*resumed)
	}
	warn(cmd, r.Warnings()[len(run.Warnings):]...)
	err = r.Write(f.output)
	if saved := keeper.Close(); saved && failure != nil {
		failure = fmt.Errorf("%w\nthe run can go on from its checkpoint with --resume", failure)
	}
	warnOfTrouble(cmd, keeper)
	if err != nil {
		return errors.Join(failure, err)
	}
	fmt.Fprintln(display)
	return f.conclude(cmd, r, result.Status, failure)
}

// explain puts the solver's error in the terms of the run file and the command.
func explain(cmd *cobra.Command, run *runfile.Run, failure error, started, resumed bool) error {
	switch {
	case errors.Is(failure, checkpoint.ErrChanged):
		return cannotResume(failure)
	case started || cmd.Context().Err() != nil || errors.Is(failure, plugins.ErrFailed):
	case resumed: // the checkpoint's point, which once had a cost, has none now
		return cannotResume(failure)
	case errors.Is(failure, trustregion.ErrInput):
		if err := run.Undefined(cmd.Context()); err != nil {
			return err
		}
	}
	return operatorError{failure}
}

// conclude prints the outcome of a run whose results have been written.
func (f runFlags) conclude(cmd *cobra.Command, r *report.Report, status trustregion.Status, failure error) (err error) {
	switch {
	case f.json:
		err = r.WriteJSON(cmd.OutOrStdout())
	case !f.quiet:
		err = r.WriteSummary(cmd.OutOrStdout(), f.output)
	}
	if failure == nil && status != trustregion.Converged {
		if f.json || f.quiet {
			warn(cmd, "not converged: "+status.String())
		}
		failure = errNotConverged
	}
	return errors.Join(failure, err)
}
