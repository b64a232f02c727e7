package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/plugins/models"
)

func pluginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plugin",
		Short: "Write, test and serve plugins",
		Example: `  trustvar plugin new python my-model
  trustvar plugin test my-model/run.yaml`,
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(pluginNewCommand(), pluginTryCommand(), pluginServeCommand())
	return cmd
}

func pluginServeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "serve NAME|LIBRARY",
		Short: "Serve a bundled model, or a shared library written in C or Fortran",
		Long: `Serve a bundled model or a shared library as a plugin. A run starts this itself for
each {builtin: NAME} and {library: FILE} in its run file. To run a library under MPI,
name the command yourself: {plugin: [mpirun, -n, 4, trustvar, plugin, serve, FILE]}.

The bundled models are: ` + strings.Join(models.Names(), ", ") + ".",
		Example: `  trustvar plugin test --size 40 -- trustvar plugin serve lorenz96`,
		Args:    arguments(1, 1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return models.Names(), cobra.ShellCompDirectiveDefault
		},
		RunE: func(_ *cobra.Command, args []string) error { return runner.Serve(args[0]) },
	}
}

// serveCommand returns the command that serves a bundled model or a library.
func serveCommand(name string) []string { return runner.Self("plugin", "serve", name) }
