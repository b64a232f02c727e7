package main

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/scaffold"
)

func pluginNewCommand() *cobra.Command {
	var language, source string
	languages := strings.Join(scaffold.Languages(), ", ")
	cmd := &cobra.Command{
		Use:   "new LANGUAGE [DIR]",
		Short: "Write a working plugin and run file to start from: " + languages,
		Long: `Write a working plugin and its run file in DIR, by default plugin-LANGUAGE. No file is
overwritten. The languages are: ` + languages + `.

A Go plugin is built against trustvar's source. That is sought where this program was
built, and above the current folder, DIR and the program; or give it with --source.`,
		Example: `  trustvar plugin new python
  trustvar plugin new fortran-mpi my-model`,
		ValidArgs: scaffold.Languages(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if language != "" {
				args = append([]string{language}, args...)
			}
			if len(args) == 0 {
				return usageError(cmd, errors.New("new needs a language: "+languages))
			}
			if err := arguments(1, 2)(cmd, args); err != nil {
				return err
			}
			dir := append(args[1:], "plugin-"+strings.ToLower(args[0]))[0]
			project, err := scaffold.Write(cmd.Context(), args[0], dir, source)
			if err != nil {
				return err
			}
			warn(cmd, project.Warnings...)
			next := slices.Concat(project.Build, []string{"trustvar plugin test run.yaml", "trustvar run run.yaml"})
			if filepath.Clean(dir) != "." {
				next = append([]string{"cd " + shellWord(dir)}, next...)
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s in %s. Next:\n  %s\n", strings.Join(project.Files, ", "), dir, strings.Join(next, "\n  "))
			return nil
		},
	}
	cmd.Flags().StringVar(&language, "language", "", "the `LANGUAGE`, instead of the first argument; --lang for short")
	cmd.Flags().StringVar(&language, "lang", "", "")
	cmd.Flags().Lookup("lang").Hidden = true
	cmd.Flags().StringVar(&source, "source", "", "for Go: the `FOLDER` that holds trustvar's go.mod")
	return cmd
}
