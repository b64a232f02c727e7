// Package numeric holds the few lines on doubles that every numerical package needs.
package numeric

import (
	"math"
	"math/rand/v2"
)

// Epsilon is the spacing of doubles at 1.
const Epsilon = 0x1p-52

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// Map returns a new slice with f of each value.
func Map(x []float64, f func(float64) float64) []float64 {
	y := make([]float64, len(x))
	for i, v := range x {
		y[i] = f(v)
	}
	return y
}

// Reciprocals returns a new slice with one over each value.
func Reciprocals(x []float64) []float64 { return Map(x, func(v float64) float64 { return 1 / v }) }

// Randomize overwrites v with normal deviates, and returns it.
func Randomize(rng *rand.Rand, v []float64) []float64 {
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	return v
}

// Normals returns the same n normal deviates for the same seed and stream, so that
// runs repeat exactly.
func Normals(n int, seed, stream uint64) []float64 {
	return Randomize(rand.New(rand.NewPCG(seed, stream)), make([]float64, n))
}

// UpTo returns the indices 0, 1, …, n-1.
func UpTo[Index int | int32](n int) []Index {
	indices := make([]Index, n)
	for i := range indices {
		indices[i] = Index(i)
	}
	return indices
}

// Sum adds whole numbers, such as the lengths of the parts of a vector.
func Sum(x []int) (total int) {
	for _, n := range x {
		total += n
	}
	return total
}
