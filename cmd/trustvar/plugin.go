package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/plugins/models"
)

func pluginCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plugin",
		Short: "Work with plugins",
		Args:  arguments(0, 0),
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(&cobra.Command{
		Use:   "serve NAME",
		Short: "Serve a bundled model: " + strings.Join(models.Names(), ", "),
		Long: `Serve a bundled model as a plugin. A run starts this itself for each {builtin: NAME}
in its run file. The models are: ` + strings.Join(models.Names(), ", ") + ".",
		Args:      arguments(1, 1),
		ValidArgs: models.Names(),
		RunE:      func(_ *cobra.Command, args []string) error { return models.Serve(args[0]) },
	})
	return cmd
}
