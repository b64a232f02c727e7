package main

import (
	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/configs"
)

const (
	schemaFile = "trustvar.schema.json"
	schemaLine = "# yaml-language-server: $schema=./" + schemaFile + "\n"
)

func schemaCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "schema",
		Short: "Print the JSON Schema of a run file, for editors",
		Long: `Print the JSON Schema of a run file. An editor that uses yaml-language-server
completes and checks the keys of a run file that begins with this line:

  ` + schemaLine,
		Example: "  trustvar schema > " + schemaFile,
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := cmd.OutOrStdout().Write(configs.Schema())
			return err
		},
	}
}
