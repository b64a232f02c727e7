package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/message"
)

// printing is the flags that say what a command prints.
type printing struct{ json, quiet bool }

// display shows progress on standard error, unless the command is to be quiet.
func (p printing) display(cmd *cobra.Command) *progress.Display {
	if p.quiet {
		return progress.New(io.Discard)
	}
	return progress.New(cmd.ErrOrStderr())
}

// result is what a command has found, and has written in a folder.
type result interface {
	WriteJSON(w io.Writer) error
	WriteSummary(w io.Writer, dir string) error
}

func (p printing) print(cmd *cobra.Command, r result, dir string) error {
	switch {
	case p.json:
		return r.WriteJSON(cmd.OutOrStdout())
	case p.quiet:
		return nil
	}
	return r.WriteSummary(message.Terminal(cmd.OutOrStdout()), dir)
}

// notConverged returns that error. It also warns if no summary has said so.
func (p printing) notConverged(cmd *cobra.Command, status string) error {
	if p.json || p.quiet {
		warn(cmd, "not converged: "+status)
	}
	return errNotConverged
}
