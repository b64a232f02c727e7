// Package twin draws the random errors of a twin experiment, in which a known
// truth yields its own background and observations.
package twin

import (
	"context"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Stream is the random numbers of one term. Each term has its own, so that
// adding a term to an experiment leaves the errors of the others as they were.
type Stream struct {
	random *rand.Rand
}

// NewStream returns the stream that the seed gives the named term.
func NewStream(seed uint64, term string) *Stream {
	name := fnv.New64a()
	_, _ = name.Write([]byte(term)) // a hash cannot fail
	return &Stream{random: rand.New(rand.NewPCG(seed, name.Sum64()))}
}

// Normal returns n independent numbers of mean 0 and variance 1.
func (s *Stream) Normal(n int) []float64 {
	xi := make([]float64, n)
	for i := range xi {
		xi[i] = s.random.NormFloat64()
	}
	return xi
}

// Perturb adds to x a draw W^(1/2)·ξ from the normal distribution whose
// covariance w is symmetric and positive semidefinite.
func (s *Stream) Perturb(ctx context.Context, x []float64, w operators.Operator) error {
	if rows, cols := w.Dims(); rows != len(x) || cols != len(x) {
		return fmt.Errorf("%w: a %d×%d covariance for %d values", operators.ErrSize, rows, cols, len(x))
	}
	draw, err := root(ctx, w, s.Normal(len(x)))
	if err != nil {
		return err
	}
	floats.Add(x, draw)
	return nil
}

// root returns W^(1/2)·ξ, and may overwrite xi.
func root(ctx context.Context, w operators.Operator, xi []float64) ([]float64, error) {
	d, ok := w.(*operators.Diagonal)
	if !ok {
		return lanczosRoot(ctx, w, xi, maxSteps(len(xi)))
	}
	variances, _ := d.Diagonal()
	for i, variance := range variances {
		if variance < 0 {
			return nil, fmt.Errorf("%w: variance %d is %g", operators.ErrNotPositiveDefinite, i, variance)
		}
		xi[i] *= math.Sqrt(variance)
	}
	return xi, nil
}
