package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/output"
	"github.com/trustvar/trustvar/internal/progress"
	"github.com/trustvar/trustvar/internal/report"
	"github.com/trustvar/trustvar/trustregion"
)

type runFlags struct {
	output      string
	set         []string
	json, quiet bool

	checkAdjoint bool
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run RUN.yaml",
		Short: "Solve the problem in a run file",
		Long: `Solve the problem in a run file, and write result.json, solution.npy,
observations.csv and, for a grid, analysis.nc.

Progress goes to standard error and the summary to standard output.`,
		Example: `  trustvar run stations.yaml
  trustvar run stations.yaml --set solver.tolerance=1e-12 --output tight`,
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	cmd.Flags().StringVarP(&f.output, "output", "o", "", "write the results in `DIR` (default RUN-results, in the current folder)")
	addSetFlag(cmd, &f.set)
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
	if err := output.Prepare(f.output, report.Names(run), run.Inputs); err != nil {
		return err
	}
	if cmd.Flags().Changed("check-adjoint") {
		run.NoAdjointCheck = !f.checkAdjoint
	}
	if err := checkAdjoints(cmd, run); err != nil {
		return err
	}

	run.Settings.Observer = display.Observer()
	result, failure := trustregion.Minimize(cmd.Context(), run.Problem, run.Start, run.Settings)
	display.Clear()
	if failure != nil {
		failure = operatorError{failure}
	}
	// A point found with something that proves to be no covariance means nothing.
	if result.X == nil || failure != nil && cmd.Context().Err() == nil && exitCode(failure) == exitBadInput {
		return failure
	}

	r := report.New(run, result, failure, time.Since(began))
	warn(cmd, r.Warnings()[len(run.Warnings):]...)
	if err := r.Write(f.output); err != nil {
		return errors.Join(failure, err)
	}
	fmt.Fprintln(display)
	switch {
	case f.json:
		err = r.WriteJSON(cmd.OutOrStdout())
	case !f.quiet:
		err = r.WriteSummary(cmd.OutOrStdout(), f.output)
	}
	if failure == nil && result.Status != trustregion.Converged {
		if f.json || f.quiet {
			warn(cmd, "not converged: "+result.Status.String())
		}
		failure = errNotConverged
	}
	return errors.Join(failure, err)
}
