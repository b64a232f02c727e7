package main

import (
	"fmt"
	"testing"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/subproblem"
)

// BenchmarkSparseRun is for profiling. "nested" is what a nested CG usually does.
func BenchmarkSparseRun(b *testing.B) {
	for name, c := range covariances {
		for _, side := range []int{200, 1000} {
			b.Run(fmt.Sprintf("%s/%d", name, side*side), func(b *testing.B) {
				p, w := sparseProblem(side), c.build(side)
				run := func(name string, plain bool, rule subproblem.Rule) {
					b.Run(name, func(b *testing.B) {
						for b.Loop() {
							counts := dt.Must(solveSparse(b.Context(), p, w, plain, rule)).Counts
							b.ReportMetric(float64(counts.CGIterations), "iterations")
							b.ReportMetric(float64(counts.Cost.Inner), "products")
						}
					})
				}
				run("default", false, subproblem.Adaptive())
				run("truncated", true, subproblem.Adaptive())
				run("nested", true, subproblem.Fixed(1e-10))
			})
		}
	}
}
