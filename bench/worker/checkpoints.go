package main

import (
	"context"
	"os"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/trustregion"
)

// timeCheckpoints solves a run file's window as the command does, with checkpoints in dir. Their cost is
// smaller than the difference between two runs, so its two parts are timed instead: the writes, and the
// copies of x and of its dual that the solver makes for each state that it offers.
func timeCheckpoints(ctx context.Context, file, dir string) (map[string]any, error) {
	run, err := open(ctx, file, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = run.Close() }()
	dt.Must(0, os.MkdirAll(dir, 0o777))
	keeper := checkpoint.NewKeeper(dir, run.Experiment.Fingerprint, run.Experiment.PluginRestarts)
	defer keeper.Close()

	var copying time.Duration
	var copies [2][]float64
	settings := keeper.Attach(run.Window.Settings)
	keep := settings.Observer.Checkpoint
	settings.Observer.Checkpoint = func(c *trustregion.Checkpoint) error {
		start := time.Now()
		for k := range copies {
			copies[k] = slices.Clone(c.Point())
		}
		copying += time.Since(start)
		return keep(c)
	}
	if _, err := trustregion.Minimize(ctx, run.Window.Problem, nil, settings); err != nil {
		return nil, err
	}
	keeper.Finish()
	keeper.Close()
	return map[string]any{"copying": copying.Seconds(), "writing": keeper.Writing().Seconds()}, keeper.Trouble()
}
