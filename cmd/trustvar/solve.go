package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/linearsystem"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/subproblem/stored"
)

type solveFlags struct {
	settings                            stored.Settings
	rhs, output                         string
	accuracy, precision, preconditioner string
	reorthogonalize                     bool
	printing
}

func solveCommand() *cobra.Command {
	var f solveFlags
	cmd := &cobra.Command{
		Use:   "solve A.mtx",
		Short: "Solve a symmetric positive definite system, in low precision where it can",
		Long: `Solve Ax = b by minimising q(x) = ½xᵀAx − bᵀx, and write solution.npy,
result.json and report.html. The matrix may be in Matrix Market or .npy format, gzipped or not.

The result is checked against its true residual in double precision. Progress goes
to standard error and the summary to standard output.`,
		Example: `  trustvar solve nos4.mtx
  trustvar solve A.npy --rhs b.npy --epsilon 1e-8 --preconditioner jacobi`,
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags, s := cmd.Flags(), &f.settings
	flags.StringVar(&f.rhs, "rhs", "", "read b from `FILE` (default all ones)")
	flags.Float64Var(&s.Epsilon, "epsilon", 1e-5, "the relative error allowed in q")
	flags.StringVar(&f.accuracy, "accuracy", "adaptive", "what chooses the precision: adaptive, paper (its Algorithm 2) or full")
	flags.StringVar(&f.precision, "precision", "auto", "auto, which allows single and half, or double")
	flags.StringVar(&f.preconditioner, "preconditioner", "none", "none or jacobi")
	flags.BoolVar(&f.reorthogonalize, "reorthogonalize", true, "keep the residuals orthogonal, in up to 1 GiB")
	flags.IntVar(&s.MaxIterations, "max-iterations", 0, "stop after `N` iterations (default 100 times the order, and at least 1000)")
	flags.Float64Var(&s.SmallestEigenvalue, "smallest-eigenvalue", 0, "a lower bound on the eigenvalues, which spares a large matrix the probe")
	flags.Float64Var(&s.LargestEigenvalue, "largest-eigenvalue", 0, "a rough value, for --accuracy paper")
	flags.StringVarP(&f.output, "output", "o", "", "write the results in `DIR` (default A-results, in the current folder)")
	flags.BoolVar(&f.json, "json", false, "print result.json instead of the summary")
	flags.BoolVarP(&f.quiet, "quiet", "q", false, "print no progress or summary")
	return cmd
}

// complete checks the flags, and turns them into settings.
func (f *solveFlags) complete(cmd *cobra.Command) error {
	s := &f.settings
	s.Paper, s.Double = f.accuracy == "paper", f.accuracy == "full" || f.precision == "double"
	s.Jacobi, s.NoReorthogonalize = f.preconditioner == "jacobi", !f.reorthogonalize
	positive := func(v float64) bool { return v > 0 && v <= math.MaxFloat64 }
	for _, c := range []struct {
		flag, want string
		ok         bool
	}{
		{"rhs", "a file's name", f.rhs != ""},
		{"epsilon", "between 0 and 1", s.Epsilon > 0 && s.Epsilon < 1},
		{"accuracy", "adaptive, paper or full", slices.Contains([]string{"adaptive", "paper", "full"}, f.accuracy)},
		{"precision", "auto or double", f.precision == "auto" || f.precision == "double"},
		{"preconditioner", "none or jacobi", s.Jacobi || f.preconditioner == "none"},
		{"max-iterations", "at least 1", s.MaxIterations > 0},
		{"smallest-eigenvalue", "a positive number", positive(s.SmallestEigenvalue)},
		{"largest-eigenvalue", "positive, and no less than the smallest", positive(s.LargestEigenvalue) && s.LargestEigenvalue >= s.SmallestEigenvalue},
	} {
		if flag := cmd.Flags().Lookup(c.flag); flag.Changed && !c.ok {
			return fmt.Errorf("--%s must be %s, not %q", c.flag, c.want, flag.Value)
		}
	}
	if s.LargestEigenvalue > 0 && (!s.Paper || s.Jacobi || s.Double) {
		warn(cmd, "--largest-eigenvalue is used only by --accuracy paper, with --precision auto and no preconditioner")
	}
	if !f.quiet {
		s.Observer = linearsystem.Observer(cmd.ErrOrStderr())
	}
	return nil
}

func (f solveFlags) run(cmd *cobra.Command, path string) error {
	began := time.Now()
	if err := f.complete(cmd); err != nil {
		return err
	}
	if f.output == "" {
		f.output = runner.DefaultDir(strings.TrimSuffix(path, ".gz"))
	}
	r, failure := runner.LinearSystem{
		Matrix: path, RightHandSide: f.rhs, Dir: f.output, Settings: f.settings, Began: began,
		Warn: func(warnings ...string) { warn(cmd, warnings...) },
	}.Do(cmd.Context())
	if r == nil {
		return failure
	}
	if err := f.print(cmd, r, f.output); failure != nil || err != nil || r.Converged {
		return errors.Join(failure, err)
	}
	return f.notConverged(cmd, r.Status)
}
