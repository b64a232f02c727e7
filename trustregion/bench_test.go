package trustregion_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	dt "github.com/trustvar/trustvar/internal/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

func stencil(side int, weights [3]float64) operators.Operator {
	rows, cols, values := dt.Stencil(side, weights)
	return dt.Must(operators.NewSparse(side*side, side*side, rows, cols, values))
}

// compact returns a Gaspari–Cohn covariance on points that are jittered about a grid.
func compact(side int, length, nugget float64) operators.Operator {
	rng, x, y := dt.NewRand(2), make([]float64, side*side), make([]float64, side*side)
	for at := range x {
		x[at], y[at] = float64(at/side)+rng.Float64(), float64(at%side)+rng.Float64()
	}
	return dt.Must(covariance.OnPoints(covariance.Model{Correlation: covariance.GaspariCohn, Length: length, Nugget: nugget}, []float64{1}, x, y))
}

// sparseProblem has side² observations, each of four neighbours on a grid of half the side.
func sparseProblem(side int) trustregion.Problem {
	rng, m, half := dt.NewRand(1), side*side, side/2+1
	var rows, cols []int
	for at := range m {
		for k := range 4 {
			rows, cols = append(rows, at), append(cols, (at/side/2+k/2)*half+at%side/2+k%2)
		}
	}
	n := half * half
	return trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, n), Covariance: operators.Identity(n)},
		Terms:      []trustregion.Term{{Operator: dt.Must(operators.NewSparse(m, n, rows, cols, rng.Vector(4*m))), Values: rng.Vector(m)}},
	}
}

// BenchmarkSparseRun times whole runs, from a stored covariance whose condition
// number is about 400. "nested" is what a nested CG usually does.
func BenchmarkSparseRun(b *testing.B) {
	for name, w := range map[string]func(side int) operators.Operator{
		"5-point":   func(side int) operators.Operator { return stencil(side, [3]float64{4.02, -1, 0}) },
		"9-point":   func(side int) operators.Operator { return stencil(side, [3]float64{1, 0.4525, 0.4525 * 0.4525}) },
		"compact-1": func(side int) operators.Operator { return compact(side, 1.3, 0.01) },
		"compact-2": func(side int) operators.Operator { return compact(side, 2.5, 0.025) },
	} {
		for _, side := range []int{200, 1000} {
			b.Run(fmt.Sprintf("%s/%d", name, side*side), func(b *testing.B) {
				p, w := sparseProblem(side), w(side)
				b.Run("default", func(b *testing.B) { benchmarkRun(b, p, w, false, subproblem.Adaptive()) })
				b.Run("truncated", func(b *testing.B) { benchmarkRun(b, p, w, true, subproblem.Adaptive()) })
				b.Run("nested", func(b *testing.B) { benchmarkRun(b, p, w, true, subproblem.Fixed(1e-10)) })
			})
		}
	}
}

func benchmarkRun(b *testing.B, p trustregion.Problem, w operators.Operator, plain bool, rule subproblem.Rule) {
	var r trustregion.Result
	p.Terms = slices.Clone(p.Terms)
	best, setUp := math.Inf(1), math.Inf(1) // other load disturbs the least time far less than the mean
	for b.Loop() {
		start := time.Now()
		p.Terms[0].Weight = dt.Must(operators.NewInverse(b.Context(), w, operators.InverseSettings{NoPreconditioner: plain}))
		setUp = min(setUp, time.Since(start).Seconds())
		if r = dt.Must(trustregion.Minimize(b.Context(), p, nil, trustregion.Settings{Accuracy: rule})); r.Status != trustregion.Converged {
			b.Fatal(r.Status)
		}
		best = min(best, time.Since(start).Seconds())
	}
	b.ReportMetric(best, "best-s")
	b.ReportMetric(setUp, "set-up-s")
	b.ReportMetric(float64(r.Counts.CGIterations), "iterations")
	b.ReportMetric(float64(r.Counts.Cost.Inner), "products")
}
