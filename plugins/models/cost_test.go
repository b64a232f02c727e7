package models

import (
	"math/rand/v2"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// eachOperation visits every operation of every model, with n variables for Lorenz-96.
func eachOperation(tb testing.TB, n int, visit func(name string, operation func())) {
	o := defaultQG()
	for _, c := range []struct {
		name  string
		model operators.Map
	}{
		{"lorenz63", newRungeKutta(&lorenz63{Sigma: 10, Rho: 28, Beta: 8.0 / 3}, 3, 0.01)},
		{"lorenz96-40", newLorenz96(40, 8, 0.05)},
		{"lorenz96-large", newLorenz96(n, 8, 0.05)},
		{"qg", newQG(o)},
		{"qg-wind-speed", newWindSpeed(o.channel(), [2]float64{1, 0}, subsample(o.Nx, o.Ny, 1, 0, 1))},
	} {
		ctx, rng := tb.Context(), rand.New(rand.NewPCG(9, 6))
		outputs, inputs := c.model.Dims()
		x, dx, dy := normal(rng, inputs, 1), normal(rng, inputs, 1), normal(rng, outputs, 1)
		in, out := make([]float64, inputs), make([]float64, outputs)
		j := testkit.Must(c.model.Linearize(ctx, x))
		visit(c.name+"/apply", func() { testkit.Must(0, c.model.Evaluate(ctx, out, x)) })
		visit(c.name+"/tangent", func() { testkit.Must(j.Apply(ctx, out, dx, operators.Accuracy{})) })
		visit(c.name+"/adjoint", func() { testkit.Must(j.ApplyTranspose(ctx, in, dy, operators.Accuracy{})) })
	}
}

func TestModelsDoNotAllocate(t *testing.T) {
	eachOperation(t, 2*coreLength, func(name string, operation func()) {
		if count := testing.AllocsPerRun(10, operation); count != 0 {
			t.Errorf("%s allocates %v times", name, count)
		}
	})
}

func BenchmarkModels(b *testing.B) {
	eachOperation(b, 1_000_000, func(name string, operation func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				operation()
			}
		})
	})
}
