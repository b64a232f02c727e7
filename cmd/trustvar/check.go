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
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/internal/message"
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
each covariance is tested for symmetry and definiteness. Then the solver is set up as
for a run, so whatever a run would refuse is refused here, with the same exit code.

The exit code is 0 if all is well, 2 for bad input, and 3 if an operator fails.`,
		Example: "  trustvar check lorenz96-4dvar.yaml",
		Args:    arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			run, err := load(cmd, args[0], set, cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			defer unload(cmd, run)
			return checkRun(cmd.Context(), cmd.OutOrStdout(), run)
		},
	}
	addSetFlag(cmd, &set)
	return cmd
}

// checkRun tests all the parts of a run, and then its start.
func checkRun(ctx context.Context, out io.Writer, run *runner.Run) error {
	w := message.Terminal(out)
	failures := checkParts(ctx, w, run, run.Parts())
	fmt.Fprintln(w, "solver")
	err := run.Rehearse(ctx)
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		printVerdict(w, "start", "FAILED", "a run would end here, with the error below")
		return refusal{err, failures}
	}
	printVerdict(w, "start", "ok", "a run would begin its first step")
	return endTests(ctx, w, failures)
}

// refusal is the error that a run would end with, which decides the exit code, and what the tests found besides.
type refusal struct {
	err      error
	failures []error
}

func (r refusal) Unwrap() error { return r.err }

func (r refusal) Error() string {
	return errors.Join(distinct(append(slices.Clip(r.failures), r.err))...).Error()
}

// distinct leaves out the failures that repeat an earlier one. A fault in a model fails the same test
// for one step, for the window, and at the start of a run.
func distinct(failures []error) []error {
	seen := map[string]bool{}
	return slices.DeleteFunc(failures, func(err error) bool {
		fault := err.Error()
		if mismatch, ok := errors.AsType[*verify.MismatchError](err); ok {
			part, _, _ := strings.Cut(fault, ": the "+mismatch.Test+" test fails")
			fault = strings.TrimSuffix(part, runner.OverTheWindow) + ": " + mismatch.Test
		}
		repeated := seen[fault]
		seen[fault] = true
		return repeated
	})
}

// check tests some parts of a run, and returns all that is wrong.
func check(cmd *cobra.Command, run *runner.Run, parts []experiment.Part) error {
	return conclude(cmd, checkParts(cmd.Context(), message.Terminal(cmd.OutOrStdout()), run, parts))
}

func checkParts(ctx context.Context, w io.Writer, run *runner.Run, parts []experiment.Part) (failures []error) {
	if path := run.Experiment.System; path != nil {
		described := path.Describe()
		fmt.Fprintf(w, "system: %d values on %s\n", described.Size, message.Plural(described.Ranks, "rank"))
		tests, err := run.SystemTests().Tests(ctx)
		failures = blame("system", printTests(w, err, tests...))
	} else {
		fmt.Fprintf(w, "state: %d values\n", run.Experiment.Size)
	}
	for _, part := range parts {
		if ctx.Err() != nil {
			break
		}
		fmt.Fprintln(w, heading(part))
		at, err := run.Place(ctx, part)
		if err != nil {
			return append(failures, err)
		}
		failures = append(failures, blame(part.Name, checkPartAt(ctx, w, part, at))...)
	}
	return failures
}

func blame(name string, failures []error) []error {
	for i, err := range failures {
		failures[i] = fmt.Errorf("%s: %w", name, err)
	}
	return failures
}

// conclude is endTests for a command.
func conclude(cmd *cobra.Command, failures []error) error {
	return endTests(cmd.Context(), cmd.OutOrStdout(), failures)
}

// endTests returns the failures of a list of tests as one error, or says that there were none.
func endTests(ctx context.Context, w io.Writer, failures []error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if len(failures) > 0 {
		return runner.Blame(errors.Join(distinct(failures)...))
	}
	fmt.Fprintln(w, "\nNo test failed.")
	return nil
}

func heading(part experiment.Part) string {
	if part.Read == 0 {
		return part.Name
	}
	return fmt.Sprintf("%s: %d of %d observations used", message.Name(part.Name), part.Used, part.Read)
}

// checkPart tests a part that belongs to no run, and so has no prior.
func checkPart(ctx context.Context, w io.Writer, part experiment.Part, x []float64, bounds bounds.Box) []error {
	return checkPartAt(ctx, w, part, verify.Place{X: x, Bounds: bounds})
}

func checkPartAt(ctx context.Context, w io.Writer, part experiment.Part, at verify.Place) (failures []error) {
	if part.Covariance != nil {
		failures = checkCovariance(ctx, w, part.Covariance)
	}
	if part.Operator == nil {
		return failures
	}
	tests, err := verify.Map(ctx, part.Operator, at)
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
			failures = append(failures, &verify.MismatchError{Test: t.Name, Mismatch: t.Mismatch})
		}
		printVerdict(w, t.Name, verdict, note)
	}
	return failures
}

func printVerdict(w io.Writer, test, verdict, note string) {
	fmt.Fprintln(w, strings.TrimRight(fmt.Sprintf("  %-11s  %-8s  %s", test, verdict, note), " "))
}
