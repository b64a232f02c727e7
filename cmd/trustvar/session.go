package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/app/session"
	"github.com/trustvar/trustvar/internal/app/tuning"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

func sessionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "session [IN OUT]",
		Short:   "Do run after run for the Python package",
		Example: "  trustvar session < requests.jsonl",
		Hidden:  true,
		Args:    arguments(0, 2),
		RunE: func(cmd *cobra.Command, args []string) error {
			signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // to tidy up after a caller that has died
			var pipes *session.Pipes
			if len(args) > 0 {
				var in, out int
				if _, err := fmt.Sscan(strings.Join(args, " "), &in, &out); err != nil {
					return fmt.Errorf("a session takes the descriptors of two pipes: %w", err)
				}
				pipes = session.InheritPipes(in, out)
			}
			return session.Serve(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout(), pipes, serveRequest)
		},
	}
}

// sessionTask is a request in progress.
type sessionTask struct {
	session.Request
	caller  *session.Caller
	display *progress.Display
	summary io.Writer
}

func serveRequest(ctx context.Context, r session.Request, caller *session.Caller) (end session.End) {
	var summary strings.Builder
	t := sessionTask{r, caller, progress.New(caller), message.Terminal(&summary)}
	err := panics.Catch(func() (err error) {
		end.Written, err = t.do(ctx)
		return err
	})
	if err != nil {
		end.Code, err = verdict(ctx, err)
		end.Error = err.Error()
	}
	end.Summary = summary.String()
	return end
}

func (t sessionTask) do(ctx context.Context) (written bool, err error) {
	began := time.Now()
	if err := os.Chdir(t.Directory); err != nil {
		return false, err
	}
	defer os.Chdir(os.TempDir()) //nolint:errcheck // it only leaves the caller free to remove or unmount its folder
	options := loadOptions(t.Set, t.display)
	options.Lent, options.NoCheckpoint = t.caller.Lent(t.Request), t.Scratch
	if t.Command == "tune" {
		r, err := tuning.Job{Path: t.File, Options: options, Vary: t.Vary, Dir: t.Output, Progress: t.display, Warn: t.caller.Warn}.Do(ctx)
		if err != nil {
			return false, err
		}
		return true, r.WriteSummary(t.summary, t.Output)
	}

	run, err := runner.Open(ctx, t.File, options)
	if err != nil {
		return false, err
	}
	defer func() {
		if err := run.Close(); err != nil { // which does not undo the results
			t.caller.Warn(err.Error())
		}
	}()
	t.caller.Warn(run.Warnings...)
	switch t.Command {
	case "run":
		return t.run(ctx, runner.Job{Run: run, Dir: t.Output, Resume: t.Resume, Began: began, Display: t.display, Warn: t.caller.Warn})
	case "check":
		return false, checkRun(ctx, t.summary, run)
	}
	return false, fmt.Errorf("a session has no command %q", t.Command)
}

func (t sessionTask) run(ctx context.Context, job runner.Job) (written bool, err error) {
	if t.Scratch {
		job.Deliver = func(r *report.Report) error { return t.deliver(r.Files(t.Output, t.Page)) }
	}
	r, failure := job.Do(ctx)
	if r == nil {
		return false, failure
	}
	return true, errors.Join(failure, r.WriteSummary(t.summary, t.Output))
}

// deliver hands over results that are about to be read and removed, so it does not wait for the disk.
func (t sessionTask) deliver(files []output.File) error {
	for _, f := range files {
		var err error
		if t.caller.HasPipes() && filepath.Ext(f.Name) == ".npy" {
			err = t.caller.Send(f.Name, f.Write)
		} else {
			err = f.WriteScratch(t.Output)
		}
		if err != nil {
			return fmt.Errorf("cannot hand over %s: %w", f.Name, err)
		}
	}
	return nil
}
