package runner_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/trustvar/trustvar/trustregion"
)

// diffusive has what two windows might wrongly share: Matérn covariances, which keep scratch
// vectors, and a model that is a plugin.
const diffusive = `
size: 40
model: {builtin: lorenz96, error: {sigma: 0.1, correlation: matern, length: 2, period: 40}}
twin: {seed: 3, truth: 8, perturbation: 1, spin_up: 100}
cycle: {count: 2, window: 4, advance: 2}
background: {covariance: {sigma: 0.5, correlation: matern, length: 2, period: 40}}
observations:
  - {repeat_at: [3, 4], covariance: {sigma: 0.5, correlation: soar, length: 1, nugget: 0.3}, reject: 2, withhold: 0.25}
  - {values: [2, 500, 3], step: [0, 5, 6], operator: {select: 1}, covariance: {sigma: 5}, reject: 4}
solver: {tolerance: 1e-4}
`

func TestTwoWindowsAreSolvedAtOnce(t *testing.T) {
	e := job(t, "", diffusive).Experiment
	background, truth := e.Start()
	input := func() string { return fmt.Sprint(e.Groups[0].Rows, e.Groups[1].Rows, background, truth) }
	before := input()
	analyse := func(k int) string {
		w, err := e.Window(t.Context(), k, background, truth)
		if err != nil {
			t.Error(err)
			return ""
		}
		result, err := trustregion.Minimize(t.Context(), w.Problem, w.Start, w.Settings)
		if err != nil || result.Status != trustregion.Converged {
			t.Errorf("window %d: the status is %v, and the error %v", k, result.Status, err)
			return ""
		}
		o := w.Assess(t.Context(), result)
		return fmt.Sprint(o.X, o.Jq, o.Groups[0].Rows, o.Groups[1].Rows)
	}

	inTurn := [2]string{analyse(0), analyse(1)}
	var atOnce [2]string
	var both sync.WaitGroup
	for k := range atOnce {
		both.Go(func() { atOnce[k] = analyse(k) })
	}
	both.Wait()
	if atOnce != inTurn || inTurn[0] == inTurn[1] {
		t.Error("each window should give an answer of its own, whether or not the other is being solved")
	}
	if input() != before {
		t.Error("the experiment has changed")
	}
}
