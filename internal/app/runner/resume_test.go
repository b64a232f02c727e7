package runner_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// mixed has given and drawn values, correlated errors and quality control.
const mixed = `
size: 8
model: {builtin: lorenz96, error: {sigma: 0.1, correlation: soar, length: 1}}
twin: {seed: 3, truth: 8, perturbation: 1, spin_up: 100}
cycle: {count: 12, window: 4, advance: 2, burn_in: 2}
background: {covariance: {climatology: {multiple: 0.05, samples: 200}}}
observations:
  - {repeat_at: [3, 4], covariance: {sigma: 0.5, correlation: soar, length: 1, nugget: 0.3}, reject: 1.5, withhold: 0.25}
  - {values: [2, 500, 3, 1], step: [0, 5, 15, 99], operator: {select: 1}, covariance: {sigma: 5}, reject: 4}
solver: {tolerance: 1e-4}
`

// canceller interrupts a run after some lines of progress.
type canceller struct {
	lines  int
	cancel func()
}

func (c *canceller) Write(p []byte) (int, error) {
	if c.lines -= strings.Count(string(p), "\n"); c.lines <= 0 {
		c.cancel()
	}
	return len(p), nil
}

func TestResumedCyclesGiveTheSameFiles(t *testing.T) {
	testenv.Slow(t)
	want := solve(t, mixed)
	for _, reason := range []string{",rejected,", ",withheld,", ",after the last cycle,"} {
		if !strings.Contains(want.text("observations.csv"), reason) {
			t.Errorf("no row is %s", reason)
		}
	}
	for name, c := range map[string]struct {
		stop func(t *testing.T, dir string)
		at   int
	}{
		"finished": {func(t *testing.T, dir string) { finish(t, job(t, dir, mixed)) }, 11},
		"extended": {func(t *testing.T, dir string) { finish(t, job(t, dir, mixed, "cycle.count=5", "cycle.burn_in=1")) }, 5},
		"torn": {func(t *testing.T, dir string) {
			size := len(finish(t, job(t, dir, mixed, "cycle.count=5")).text(checkpoint.JournalName))
			testkit.Must(0, os.Truncate(filepath.Join(dir, checkpoint.JournalName), int64(size-9)))
		}, 4},
		"out of time": {func(t *testing.T, dir string) {
			if r := testkit.Must(attempt(t.Context(), job(t, dir, mixed, "solver.max_time=1e-9"))); r.Status != "time_limit" {
				t.Errorf("the status is %s", r.Status)
			}
		}, 1},
		"interrupted": {func(t *testing.T, dir string) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			j := job(t, dir, mixed)
			j.Display = progress.New(&canceller{4, cancel})
			if r, err := attempt(ctx, j); !errors.Is(err, context.Canceled) || r.Status != "interrupted" || !strings.Contains(r.text("report.html"), "Not converged: interrupted") {
				t.Errorf("the status is %s, and the error %v", r.Status, err)
			}
		}, 3},
	} {
		t.Run(name, func(t *testing.T) {
			j := job(t, t.TempDir(), mixed)
			c.stop(t, j.Dir)
			j.Resume = true
			got := finish(t, j)
			if got.Cycles.ResumedAt != c.at || got.Twin != want.Twin || got.Cost != want.Cost {
				t.Errorf("got %+v, want %+v resumed at %d", got, want, c.at)
			}
			for _, file := range []string{"solution.npy", "analyses.npy", "cycles.csv", "observations.csv"} {
				if got.text(file) != want.text(file) {
					t.Errorf("%s differs", file)
				}
			}
		})
	}
}

func TestCyclesOfAnotherProblemAreRefused(t *testing.T) {
	first := solve(t, mixed, "cycle.count=3")
	journal := first.text(checkpoint.JournalName)
	for set, want := range map[string]string{
		"cycle.advance=3":       "cycle.advance was 2 and is now 3",
		"cycle.count=2":         "raise cycle.count",
		"model.error.sigma=0.2": "model.error.sigma was 0.1 and is now 0.2",
		"twin.model={builtin: lorenz96, options: {forcing: 9}}": "twin.model.options.forcing is new",
		"background.covariance.climatology.samples=300":         "samples was 200 and is now 300",
	} {
		j := job(t, first.dir, mixed, set)
		j.Resume = true
		if _, err := j.Do(t.Context()); err == nil || !strings.Contains(err.Error(), want) || first.text(checkpoint.JournalName) != journal {
			t.Errorf("%s: the error is %v, or the checkpoint has changed", set, err)
		}
	}

	j := job(t, first.dir, mixed)
	j.Resume, j.Experiment.Model = true, job(t, "", mixed, "model.options.forcing=7").Experiment.Model
	if _, err := j.Do(t.Context()); !errors.Is(err, checkpoint.ErrChanged) {
		t.Errorf("a model that changed behind the run file gave %v", err)
	}
}
