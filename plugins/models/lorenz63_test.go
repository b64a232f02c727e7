package models

import (
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

func TestLorenz63(t *testing.T) {
	for _, c := range []struct {
		sigma, rho, beta, dt float64
		options              map[string]any
	}{
		{10, 28, 8.0 / 3, 0.01, nil},
		{16, 45.92, 4, 0.005, map[string]any{"sigma": 16, "rho": 45.92, "beta": 4, "dt": 0.005}},
	} {
		const steps = 25
		m := testkit.Must(operators.Trajectory(testkit.Must(start(t, "lorenz63", plugins.Config{Options: c.options})), []int{steps}))
		x, dx := []float64{1.5, -1.5, 25}, []float64{0.3, -1, 0.7}
		want := x
		for range steps {
			want = naiveRungeKutta(func(s []float64) []float64 {
				return []float64{c.sigma*s[1] - c.sigma*s[0], c.rho*s[0] - s[1] - s[0]*s[2], s[0]*s[1] - c.beta*s[2]}
			}, want, c.dt)
		}
		if e := relativeError(testkit.Evaluate(t, m, x), want); !(e < 1e-14) {
			t.Errorf("options %v: the state differs from the naive one by %g", c.options, e)
		}
		checkTangent(t, m, x, dx, checkAdjoint(t, m, x, dx))
	}
}
