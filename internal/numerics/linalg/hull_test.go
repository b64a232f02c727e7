package linalg

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// A point v of a convex hull is the shortest if no vertex p has pᵀv < vᵀv.
func TestNoVertexImprovesOnTheShortestCombination(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 500 {
		points, size := make([][]float64, 1+rng.IntN(10)), 1+rng.IntN(5)
		for i := range points {
			points[i] = numeric.Randomize(rng, make([]float64, size))
			points[i][0] += float64(trial % 3)
		}
		weights := ShortestCombination(len(points), func(i, j int) float64 { return floats.Dot(points[i], points[j]) })
		v := make([]float64, size)
		for i, weight := range weights {
			floats.AddScaled(v, weight, points[i])
		}
		for _, p := range points {
			if !(floats.Dot(p, v) >= floats.Dot(v, v)-1e-10) || floats.Min(weights) < 0 || floats.Sum(weights) < 1-1e-12 {
				t.Fatalf("trial %d: the weights %v give %v, on which %v improves", trial, weights, v, p)
			}
		}
	}
}
