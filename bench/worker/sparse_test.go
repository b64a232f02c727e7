package main

import (
	"fmt"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// BenchmarkSparseRun is for profiling. "nested" is what a nested CG usually does.
func BenchmarkSparseRun(b *testing.B) {
	for name, c := range covariances {
		for _, side := range []int{200, 1000} {
			b.Run(fmt.Sprintf("%s/%d", name, side*side), func(b *testing.B) {
				p, w := sparseProblem(side), c.build(side)
				run := func(name string, plain bool, s trustregion.Settings) {
					b.Run(name, func(b *testing.B) {
						for b.Loop() {
							counts := dt.Must(solveSparse(b.Context(), p, w, plain, s)).Counts
							b.ReportMetric(float64(counts.CGIterations), "iterations")
							b.ReportMetric(float64(counts.Cost.Inner), "products")
						}
					})
				}
				run("default", false, trustregion.Settings{})
				run("state", false, trustregion.Settings{Space: trustregion.StateSpace})
				run("truncated", true, trustregion.Settings{Space: trustregion.StateSpace})
				run("nested", true, trustregion.Settings{Accuracy: subproblem.Fixed(1e-10)})
			})
		}
	}
}
