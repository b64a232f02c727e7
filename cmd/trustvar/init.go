package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/configs"
)

func initCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "init [NAME] [DIR]",
		Short: "List the bundled run files, or write one out to edit",
		Example: `  trustvar init
  trustvar init stations work`,
		Args:      arguments(0, 2),
		ValidArgs: configs.Names(),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				for _, name := range configs.Names() {
					fmt.Fprintf(cmd.OutOrStdout(), "%-22s %s\n", name, configs.Summary(name))
				}
				fmt.Fprintln(cmd.OutOrStdout(), "\nWrite one out with: trustvar init NAME [DIR]")
				return nil
			}
			path, err := writeConfig(args[0], append(args[1:], ".")[0])
			if err != nil {
				return err
			}
			if err := writeSchema(filepath.Dir(path)); err != nil {
				warn(cmd, err.Error()) // the run file works without it
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Run it with:\n  trustvar run %s\n", path, shellWord(path))
			return nil
		},
	}
}

func writeConfig(name, dir string) (string, error) {
	text, err := configs.Read(name)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	path := filepath.Join(dir, strings.TrimSuffix(name, ".yaml")+".yaml")
	err = create(path, append([]byte(schemaLine), text...))
	if errors.Is(err, fs.ErrExist) {
		return "", fmt.Errorf("%s exists already; remove it, or name another folder", path)
	}
	return path, err
}

func writeSchema(dir string) error {
	path := filepath.Join(dir, schemaFile)
	err := create(path, configs.Schema())
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	if there, err := os.ReadFile(path); err != nil || bytes.Equal(there, configs.Schema()) {
		return err
	}
	return fmt.Errorf("%s is not the schema of this release; to replace it: trustvar schema > %s", path, shellWord(path))
}

// create writes a file that must not exist yet.
func create(path string, text []byte) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(text)
	return errors.Join(err, f.Close())
}

// shellWord returns a path as one argument that is safe to paste into a shell.
func shellWord(path string) string {
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_./-"
	if strings.Trim(path, plain) == "" {
		return path
	}
	return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
}
