package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/progress"
	"github.com/trustvar/trustvar/internal/runfile"
	"github.com/trustvar/trustvar/internal/verify"
	"github.com/trustvar/trustvar/operators"
)

func checkCommand() *cobra.Command {
	var set []string
	cmd := &cobra.Command{
		Use:   "check RUN.yaml",
		Short: "Test a run file's inputs, adjoints, tangents and covariances",
		Long: `Read everything that a run file names and start its plugins, but solve nothing.
Each operator gets an adjoint test and a tangent test near the start, and each
covariance is tested for symmetry and definiteness.

The exit code is 0 if all is well, 2 for bad input, and 3 if an operator fails.`,
		Example: "  trustvar check lorenz96-4dvar.yaml",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			run, err := load(cmd, args[0], set, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			defer unload(cmd, run)
			if err := check(cmd.Context(), cmd.OutOrStdout(), run); err != nil {
				return operatorError{err}
			}
			fmt.Fprintln(cmd.OutOrStdout(), "\nNo test failed.")
			return nil
		},
	}
	addSetFlag(cmd, &set)
	return cmd
}

// check tests every part, and returns all that is wrong.
func check(ctx context.Context, w io.Writer, run *runfile.Run) error {
	x := run.Start
	if x == nil {
		x = run.Problem.Background.State
	}
	parts := slices.Clone(run.Parts)
	if run.Problem.Model != nil {
		parts = append(parts, runfile.Part{Name: "model, over the window", Operator: run.Problem.Model})
	}

	fmt.Fprintf(w, "state: %d values\n", len(x))
	var failures []error
	for _, part := range parts {
		fmt.Fprintln(w, heading(run, part.Name))
		for _, err := range checkPart(ctx, w, part, x) {
			failures = append(failures, fmt.Errorf("%s: %w", part.Name, err))
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return errors.Join(failures...)
}

func heading(run *runfile.Run, name string) string {
	i := slices.IndexFunc(run.Groups, func(g runfile.Group) bool { return g.Name == name })
	if i < 0 {
		return name
	}
	used := 0
	for _, term := range run.Groups[i].Terms {
		used += len(run.Problem.Terms[term].Values)
	}
	return fmt.Sprintf("%s: %d of %d observations used", progress.Printable(name), used, len(run.Groups[i].Rows))
}

func checkPart(ctx context.Context, w io.Writer, part runfile.Part, x []float64) (failures []error) {
	if part.Covariance != nil {
		// Loading has already tested that an observations' covariance can be inverted.
		verdict := "ok        symmetric, and no negative eigenvalue found"
		if err := operators.CheckCovariance(ctx, part.Covariance); err != nil {
			verdict, failures = "FAILED", append(failures, err)
		}
		fmt.Fprintf(w, "  covariance  %s\n", verdict)
	}
	if part.Operator == nil {
		return failures
	}
	tests, err := verify.Map(ctx, part.Operator, x)
	if err != nil {
		fmt.Fprintln(w, "  operator    FAILED")
		return append(failures, err)
	}
	for _, t := range tests {
		verdict, note := "ok", ""
		switch t.Verdict {
		case verify.Marginal:
			verdict, note = "marginal", ": fine in single precision, but too much for double"
		case verify.Failed:
			verdict = "FAILED"
			failures = append(failures, fmt.Errorf("the %s test fails with a relative mismatch of %.1e", t.Name, t.Mismatch))
		}
		fmt.Fprintf(w, "  %-10s  %-8s  relative mismatch %.1e%s\n", t.Name, verdict, t.Mismatch, note)
	}
	return failures
}
