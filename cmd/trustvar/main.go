// Command trustvar solves weighted nonlinear least-squares problems, such as
// variational data assimilation, from a YAML run file.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"regexp"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

func main() {
	memory.CurbGarbage()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	context.AfterFunc(ctx, stop) // a second signal ends the program at once

	if code := execute(ctx, rootCommand()); code != 0 {
		os.Exit(code)
	}
}

// unknownRunFile matches cobra's error for a run file in the place of a command.
var unknownRunFile = regexp.MustCompile(`^unknown command "([^"\\]+\.(?:ya?ml|json))" for "trustvar"$`)

// execute runs a command, prints its error, and returns the exit code.
func execute(ctx context.Context, cmd *cobra.Command) int {
	err := panics.Catch(func() error { return cmd.ExecuteContext(ctx) })
	if err == nil {
		return 0
	}
	if file := unknownRunFile.FindStringSubmatch(err.Error()); file != nil {
		err = fmt.Errorf("%w; to solve it: trustvar run %s", err, shellWord(file[1]))
	}
	code, err := verdict(ctx, err)
	if code != exitNotConverged { // which the summary has explained
		fmt.Fprintf(message.Terminal(cmd.ErrOrStderr()), "trustvar: %v\n", err)
	}
	return code
}

// verdict returns the exit code of a command that has failed, and the error to show.
func verdict(ctx context.Context, err error) (int, error) {
	code := exitCode(err)
	if code == exitPanicked {
		return code, fmt.Errorf("%w\nthis is a fault in trustvar %s, and not in your input; please report it", err, version())
	} else if ctx.Err() != nil {
		return exitInterrupted, interruption(ctx, err)
	}
	return code, err
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "trustvar",
		Short: "Weighted nonlinear least squares for data assimilation",
		Long: `trustvar minimises a weighted sum of squares, such as the cost of 3D-Var or
4D-Var, as one YAML file describes it.

Exit codes: 0 converged; 1 stopped without converging (the best point is still
written); 2 bad input; 3 an operator or plugin failed; 4 a fault in trustvar
itself; 130 interrupted.`,
		Example: `  trustvar init lorenz96-4dvar
  trustvar run lorenz96-4dvar.yaml`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(usageError)
	root.AddCommand(runCommand(), checkCommand(), tuneCommand(), solveCommand(), reproduceCommand(), initCommand(), schemaCommand(), pluginCommand(), sessionCommand())
	for _, cmd := range root.Commands() {
		if strings.Contains(cmd.Use, "RUN.yaml") {
			cmd.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml", "json"}, cobra.ShellCompDirectiveFilterFileExt)
		}
	}
	return root
}

func usageError(cmd *cobra.Command, err error) error {
	return fmt.Errorf("%w\nusage: %s", err, cmd.UseLine())
}

// arguments accepts from least to most arguments.
func arguments(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < least:
			return usageError(cmd, fmt.Errorf("%s needs an argument", cmd.Name()))
		case len(args) > most:
			return usageError(cmd, fmt.Errorf("unexpected argument %q", args[most]))
		}
		return nil
	}
}
