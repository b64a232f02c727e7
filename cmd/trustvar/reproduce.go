package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/reproduce"
	"github.com/trustvar/trustvar/internal/message"
)

type reproduceFlags struct {
	matrices, output string
	json, quiet      bool
}

func reproduceCommand() *cobra.Command {
	var f reproduceFlags
	cmd := &cobra.Command{
		Use:   "reproduce",
		Short: "Repeat the experiments of the paper on variable-precision CG",
		Long: `Repeat the experiments of Gratton, Simon, Titley-Peloquin and Toint, "Minimizing
convex quadratics with variable precision conjugate gradients". Print its tables of
results beside the published values, and write them with its figures.

The synthetic part needs no files. The rest needs these, from the Matrix Market's
Harwell–Boeing collection, as NAME.mtx or NAME.mtx.gz:

  ` + strings.Join(reproduce.MatrixNames(), " "),
		Example: `  trustvar reproduce
  trustvar reproduce --matrices ~/matrices`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.Flags().StringVar(&f.matrices, "matrices", "", "read the paper's eight matrices from `DIR`")
	cmd.Flags().StringVarP(&f.output, "output", "o", "reproduce-results", "write the tables and figures in `DIR`")
	cmd.Flags().BoolVar(&f.json, "json", false, "print tables.json instead of the tables")
	cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print no progress or tables")
	return cmd
}

func (f reproduceFlags) run(cmd *cobra.Command) error {
	matrices, err := reproduce.ReadMatrices(cmd.Context(), f.matrices)
	if err != nil {
		return err
	}
	if err := output.Prepare(f.output, reproduce.Files(), nil); err != nil {
		return err
	}
	leave, err := output.Claim(f.output, reproduce.Files()...)
	if err != nil {
		return err
	}
	defer leave()
	results, err := reproduce.Run(cmd.Context(), matrices, func(name string) {
		if !f.quiet {
			fmt.Fprintf(cmd.ErrOrStderr(), "done: %s\n", name)
		}
	})
	if err != nil {
		return err
	}
	warnings, err := output.SetAside(f.output, reproduce.Files())
	if warn(cmd, warnings...); err != nil {
		return err
	}
	if err := results.Write(f.output); err != nil {
		return err
	}
	switch w := cmd.OutOrStdout(); {
	case f.json:
		return results.WriteJSON(w)
	case !f.quiet:
		if err = results.WriteTables(w); err == nil {
			_, err = fmt.Fprintf(w, "Results: %s (%s)\n", message.Name(f.output), strings.Join(reproduce.Files(), ", "))
		}
	}
	return err
}
