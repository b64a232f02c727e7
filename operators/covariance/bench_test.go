package covariance_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func benchmark(b *testing.B, name string, build func() (operators.Structured, error)) {
	b.Run(name+"/build", func(b *testing.B) {
		for b.Loop() {
			if _, err := build(); err != nil {
				b.Fatal(err)
			}
		}
	})
	b.Run(name+"/product", func(b *testing.B) {
		c, err := build()
		if err != nil {
			b.Fatal(err)
		}
		n, _ := c.Dims()
		dst, x := make([]float64, n), uniform(rand.New(rand.NewPCG(1, 1)), n, -1, 1)
		b.ReportAllocs()
		for b.Loop() {
			if _, err := c.Apply(b.Context(), dst, x, operators.Accuracy{}); err != nil {
				b.Fatal(err)
			}
		}
	})
}

func BenchmarkOnSphere(b *testing.B) {
	for _, c := range []struct {
		n     int
		model covariance.Model
	}{
		{917, covariance.Model{Correlation: covariance.SOAR, Length: 60, Nugget: 0.3}},
		{4000, covariance.Model{Correlation: covariance.SOAR, Length: 60, Nugget: 0.3}},
		{100_000, covariance.Model{Correlation: covariance.GaspariCohn, Length: 30, Nugget: 0.3}},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		lat, lon := uniform(rng, c.n, 24, 50), uniform(rng, c.n, -125, -66)
		benchmark(b, fmt.Sprintf("%v/%d", c.model.Correlation, c.n), func() (operators.Structured, error) {
			return covariance.OnSphere(c.model, []float64{2}, lat, lon)
		})
	}
}

func BenchmarkOnGrid(b *testing.B) {
	for _, c := range []struct{ lat, lon []float64 }{
		{axis(24, 0.5, 53), axis(-125, 0.5, 119)},
		{axis(-90, 1, 181), axis(0, 1, 360)},
		{axis(-90, 1, 181), axis(0, 360.0/359, 359)},
		{axis(-90, 0.5, 361), axis(0, 0.5, 720)},
	} {
		benchmark(b, fmt.Sprintf("%dx%d", len(c.lat), len(c.lon)), func() (operators.Structured, error) {
			return covariance.OnGrid(covariance.Model{Correlation: covariance.SOAR, Length: 500}, []float64{8}, c.lat, c.lon)
		})
	}
}
