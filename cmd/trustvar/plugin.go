package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/native"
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
each {builtin: NAME} and {library: FILE} in its run file.

The bundled models are: ` + strings.Join(models.Names(), ", ") + ".",
		Example: `  trustvar plugin test --size 40 -- trustvar plugin serve lorenz96`,
		Args:    arguments(1, 1),
		ValidArgsFunction: func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
			return models.Names(), cobra.ShellCompDirectiveDefault
		},
		RunE: func(_ *cobra.Command, args []string) error {
			if name := args[0]; !isBundled(name) && isPath(name) {
				return native.Serve(name)
			}
			return models.Serve(args[0])
		},
	}
}

// serveCommand returns the command that serves a bundled model or a library.
func serveCommand(name string) []string {
	self, err := os.Executable()
	if err != nil {
		self = os.Args[0]
	}
	return []string{self, "plugin", "serve", name}
}

func isBundled(name string) bool { return slices.Contains(models.Names(), name) }

// isPath tells a file, even a missing one, from a misspelt name.
func isPath(word string) bool {
	_, err := os.Stat(word)
	return err == nil || strings.ContainsAny(word, `./\`)
}
