package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/operators"
)

func checkCommand() *cobra.Command {
	var set []string
	cmd := &cobra.Command{
		Use:   "check RUN.yaml",
		Short: "Test a run file's inputs, adjoints, tangents and covariances",
		Long: `Read everything that a run file names and start its plugins, but solve nothing.
Each operator gets an adjoint, a tangent and a determinism test near the start, and
each covariance is tested for symmetry and definiteness.

The exit code is 0 if all is well, 2 for bad input, and 3 if an operator fails.`,
		Example: "  trustvar check lorenz96-4dvar.yaml",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			run, err := load(cmd, args[0], set, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			defer unload(cmd, run)
			err = check(cmd, run, run.Parts())
			if _, undefined := errors.AsType[*verify.UndefinedError](err); undefined {
				err = errors.Join(err, run.Window.Undefined(cmd.Context()))
			}
			return err
		},
	}
	addSetFlag(cmd, &set)
	return cmd
}

// check tests some parts of a run, and returns all that is wrong.
func check(cmd *cobra.Command, run *runner.Run, parts []experiment.Part) error {
	w := cmd.OutOrStdout()
	fmt.Fprintf(w, "state: %d values\n", run.Experiment.Size)
	var failures []error
	for _, part := range parts {
		if cmd.Context().Err() != nil {
			break
		}
		fmt.Fprintln(w, heading(part))
		x, bounds := run.Window.Domain(part)
		failures = append(failures, blame(part.Name, checkPart(cmd.Context(), w, part, x, bounds))...)
	}
	return conclude(cmd, failures)
}

func blame(name string, failures []error) []error {
	for i, err := range failures {
		failures[i] = fmt.Errorf("%s: %w", name, err)
	}
	return failures
}

// conclude ends a list of tests.
func conclude(cmd *cobra.Command, failures []error) error {
	if err := cmd.Context().Err(); err != nil {
		return err
	}
	if len(failures) > 0 {
		return runner.Blame(errors.Join(failures...))
	}
	fmt.Fprintln(cmd.OutOrStdout(), "\nNo test failed.")
	return nil
}

func heading(part experiment.Part) string {
	if part.Read == 0 {
		return part.Name
	}
	return fmt.Sprintf("%s: %d of %d observations used", progress.Printable(part.Name), part.Used, part.Read)
}

func checkPart(ctx context.Context, w io.Writer, part experiment.Part, x []float64, bounds bounds.Box) (failures []error) {
	if part.Covariance != nil {
		failures = checkCovariance(ctx, w, part.Covariance)
	}
	if part.Operator == nil {
		return failures
	}
	tests, err := verify.Map(ctx, part.Operator, x, bounds)
	if part.Formula { // differences, which a narrow peak defeats, could only raise a false alarm
		tests = slices.DeleteFunc(tests, func(t verify.Test) bool { return t.Name == "tangent" })
	}
	return append(failures, printTests(w, err, tests...)...)
}

// checkCovariance does not invert: loading has tested that, where it is needed.
func checkCovariance(ctx context.Context, w io.Writer, covariance operators.Operator) []error {
	if err := operators.CheckCovariance(ctx, covariance); err != nil {
		printVerdict(w, "covariance", "FAILED", "")
		return []error{err}
	}
	printVerdict(w, "covariance", "ok", "symmetric, and no negative eigenvalue found")
	if !verify.Foreign(covariance) {
		return nil
	}
	test, err := verify.Product(ctx, covariance)
	return printTests(w, err, test)
}

// printTests prints tests, or the error that prevented them, and returns the failures.
func printTests(w io.Writer, err error, tests ...verify.Test) (failures []error) {
	if err != nil {
		printVerdict(w, "operator", "FAILED", "")
		return []error{err}
	}
	for _, t := range tests {
		verdict, note := "ok", fmt.Sprintf("relative mismatch %.1e", t.Mismatch)
		switch t.Verdict {
		case verify.Skipped:
			verdict, note = "skipped", "the map gives no derivatives here"
		case verify.Marginal:
			verdict, note = "marginal", note+": fine in single precision, but too much for double"
		case verify.Failed:
			verdict = "FAILED"
			failures = append(failures, fmt.Errorf("the %s test fails with a relative mismatch of %.1e", t.Name, t.Mismatch))
		}
		printVerdict(w, t.Name, verdict, note)
	}
	return failures
}

func printVerdict(w io.Writer, test, verdict, note string) {
	fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("  %-11s  %-8s  %s", test, verdict, note), " "))
}
