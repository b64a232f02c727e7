package main

import (
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/message"
)

func addSetFlag(cmd *cobra.Command, set *[]string) {
	cmd.Flags().StringArrayVar(set, "set", nil, "override a key of the run file, as `key.path=value`; may be repeated")
}

// load reads a run file, prints its warnings, and sends its plugins' prints to
// pluginOutput. The caller must close the result.
func load(cmd *cobra.Command, path string, set []string, pluginOutput io.Writer) (*runner.Run, error) {
	run, err := runner.Open(cmd.Context(), path, loadOptions(set, pluginOutput))
	if err == nil {
		warn(cmd, run.Warnings...)
	}
	return run, err
}

// loadOptions has this very program serve the bundled models and the libraries.
func loadOptions(set []string, pluginOutput io.Writer) runfile.Options {
	builtin := func(name string) ([]string, error) { return serveCommand(name), nil }
	return runfile.Options{Set: set, PluginOutput: pluginOutput, Builtin: builtin}
}

func warn(cmd *cobra.Command, warnings ...string) {
	for _, warning := range warnings {
		fmt.Fprintf(message.Terminal(cmd.ErrOrStderr()), "trustvar: warning: %s\n", warning)
	}
}

// unload stops the plugins. Trouble with that does not undo a run's results.
func unload(cmd *cobra.Command, run *runner.Run) {
	if err := run.Close(); err != nil {
		warn(cmd, err.Error())
	}
}
