package trustregion_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestResumingFromAnyCheckpointRepeatsTheRun(t *testing.T) {
	for name, build := range map[string]func() (trustregion.Problem, []float64){
		"analysis": func() (trustregion.Problem, []float64) { return newAnalysis(t.Context(), 1, 0.6, 1).Problem, nil },
		"robust fit": func() (trustregion.Problem, []float64) {
			p := alone(rosenbrock())
			p.Terms[0].Loss, p.Upper = trustregion.SoftL1(0.5), []float64{0.9, inf}
			return p, []float64{-1.2, 1}
		},
	} {
		var stored [][]byte
		p, start := build()
		whole := dt.Must(trustregion.Minimize(t.Context(), p, start, trustregion.Settings{Observer: trustregion.Observer{
			Checkpoint: func(c *trustregion.Checkpoint) error {
				stored = append(stored, dt.Must(c.MarshalBinary()))
				return nil
			},
		}}))
		if len(stored) < 5 || whole.Status != trustregion.Converged {
			t.Fatalf("%s: %v with %d checkpoints", name, whole.Status, len(stored))
		}
		for _, data := range stored {
			var c trustregion.Checkpoint
			if err := c.UnmarshalBinary(data); err != nil {
				t.Fatal(err)
			}
			p, start = build()
			r := dt.Must(trustregion.Minimize(t.Context(), p, start, trustregion.Settings{Resume: &c}))
			if !slices.Equal(r.X, whole.X) || r.InitialCost != whole.InitialCost || len(r.History) != len(whole.History) {
				t.Errorf("%s, from step %d: cost %v after %d steps, not %v after %d",
					name, c.Iterations(), r.Cost, len(r.History), whole.Cost, len(whole.History))
			}
		}
	}
}

func TestBadCheckpoints(t *testing.T) {
	var c *trustregion.Checkpoint
	_, err := trustregion.Minimize(t.Context(), alone(rosenbrock()), []float64{0, 0}, trustregion.Settings{Observer: trustregion.Observer{
		Checkpoint: func(offered *trustregion.Checkpoint) error { c = offered; return errBroken },
	}})
	if !errors.Is(err, errBroken) {
		t.Errorf("a failure to store gave %v", err)
	}
	if _, err := trustregion.Minimize(t.Context(), alone(operators.Identity(3)), make([]float64, 3), trustregion.Settings{Resume: c}); !errors.Is(err, trustregion.ErrInput) {
		t.Errorf("another problem gave %v", err)
	}
	data := dt.Must(c.MarshalBinary())
	for want, bad := range map[string][]byte{"empty": nil, "version 9": append([]byte{9}, data[1:]...), "damaged": data[:len(data)/2]} {
		if err := c.UnmarshalBinary(bad); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
