package precondition

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Entries is a view of a covariance near its diagonal. It serves only to precondition,
// so it may be approximate. Its functions are safe for concurrent use.
type Entries struct {
	// At returns the covariance of two variables. It may return 0 for two that are not
	// both near a third.
	At func(i, j int) float64

	// Near visits other variables in about the order of their correlation with i, the
	// greatest first, until visit returns false or none is left that matters.
	Near func(i int, visit func(j int) bool)
}

// EntriesOf returns the entries of a covariance, or nil if it is known only by its products.
// A covariance offers them by being a stored matrix, or by the method
//
//	Entries(context.Context) (*Entries, error)
func EntriesOf(ctx context.Context, covariance any) (*Entries, error) {
	switch c := covariance.(type) {
	case interface {
		Entries(context.Context) (*Entries, error)
	}:
		return c.Entries(ctx)
	case interface {
		mat.Matrix
		mat.NonZeroDoer
	}:
		n, _ := c.Dims()
		return StoredEntries(n, c.At, c.DoNonZero), nil
	}
	return nil, nil
}

// storedNear is how many near variables are listed for each row of a stored matrix.
const storedNear = 64

// StoredEntries returns the entries of a stored matrix of order n. nonZeros must visit at
// least those below the diagonal.
func StoredEntries(n int, at func(i, j int) float64, nonZeros func(visit func(i, j int, v float64))) *Entries {
	type neighbour struct {
		index       int32
		correlation float32
	}
	sigma, near := make([]float64, n), make([][]neighbour, n)
	for i := range sigma {
		sigma[i] = math.Sqrt(at(i, i))
	}
	offer := func(i int, candidate neighbour) {
		list := near[i]
		place := len(list)
		for place > 0 && list[place-1].correlation < candidate.correlation {
			place--
		}
		if place < storedNear {
			near[i] = slices.Insert(list[:min(len(list), storedNear-1)], place, candidate)
		}
	}
	nonZeros(func(i, j int, v float64) {
		if c := math.Abs(v) / sigma[i] / sigma[j]; j < i && c > faint && numeric.Finite(c) {
			offer(i, neighbour{int32(j), float32(c)})
			offer(j, neighbour{int32(i), float32(c)})
		}
	})
	return &Entries{At: at, Near: func(i int, visit func(int) bool) {
		for _, other := range near[i] {
			if !visit(int(other.index)) {
				return
			}
		}
	}}
}
