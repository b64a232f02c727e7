package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/trustregion"
)

type runFlags struct {
	output string
	set    []string
	printing
	resume bool

	checkAdjoint bool
}

func runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run RUN.yaml",
		Short: "Solve the problem in a run file",
		Long: `Solve the problem in a run file, and write result.json, solution.npy,
observations.csv, report.html and, for a grid, analysis.nc. A system saves its own
solution. A checkpoint is kept beside them after each accepted step or each cycle,
and --resume goes on from it.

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
		f.output = runner.DefaultDir(path)
	}
	display := f.display(cmd)
	run, err := load(cmd, path, f.set, display)
	if err != nil {
		return err
	}
	defer unload(cmd, run)
	if cmd.Flags().Changed("check-adjoint") {
		run.SkipAdjointCheck = !f.checkAdjoint
	}
	r, failure := runner.Job{
		Run: run, Dir: f.output, Resume: f.resume, Began: began, Display: display,
		Warn: func(warnings ...string) { warn(cmd, warnings...) },
	}.Do(cmd.Context())
	if r == nil {
		return failure
	}
	fmt.Fprintln(display)
	err = f.print(cmd, r, f.output)
	if status := r.Status(); failure == nil && status != trustregion.Converged {
		failure = f.notConverged(cmd, status.String())
	}
	return errors.Join(failure, err)
}
