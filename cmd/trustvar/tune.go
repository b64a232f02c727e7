package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/tuning"
)

func tuneCommand() *cobra.Command {
	var job tuning.Job
	var set []string
	var p printing
	cmd := &cobra.Command{
		Use:   "tune RUN.yaml",
		Short: "Find the covariances under which the observations are most likely",
		Long: `Find the covariance parameters of greatest marginal likelihood, with their standard
errors: by default every scalar sigma and length. A cycled run pools its cycles.
It writes tuned.yaml, which is the run file with those values, and result.json.

Progress goes to standard error and the summary to standard output.`,
		Example: `  trustvar tune stations.yaml && trustvar run stations-tuned/tuned.yaml
  trustvar tune stations.yaml --vary background.covariance.length`,
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			display := p.display(cmd)
			job.Path, job.Progress, job.Warn = args[0], display, func(warnings ...string) { warn(cmd, warnings...) }
			job.Options = loadOptions(set, display)
			r, err := job.Do(cmd.Context())
			if err != nil {
				return err
			}
			fmt.Fprintln(display)
			err = p.print(cmd, r, r.Dir())
			if !r.Converged {
				return errors.Join(errNotConverged, err)
			}
			return err
		},
	}
	cmd.Flags().StringArrayVar(&job.Vary, "vary", nil, "tune this `KEY`, spelt as for --set, and leave those not named; may be repeated")
	cmd.Flags().StringVarP(&job.Dir, "output", "o", "", "write the results in `DIR` (default RUN-tuned, in the current folder)")
	addSetFlag(cmd, &set)
	cmd.Flags().BoolVar(&p.json, "json", false, "print result.json instead of the summary")
	cmd.Flags().BoolVarP(&p.quiet, "quiet", "q", false, "print no progress, summary or plugin output")
	return cmd
}
