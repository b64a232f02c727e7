// Package sample draws the random errors of a twin experiment, in which a known
// truth yields its own background and observations, and gives a model's
// climatological covariance.
package sample

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Stream is the random numbers of one term. Each term has its own, so that
// adding a term to an experiment leaves the errors of the others as they were.
type Stream struct {
	seed, name uint64
	random     *rand.Rand
	factors    map[operators.Operator]*mat.Dense
	kept       int // about how many numbers factors holds
}

// NewStream returns the stream that the seed gives the named term.
func NewStream(seed uint64, term string) *Stream {
	name := fnv.New64a()
	_, _ = name.Write([]byte(term)) // a hash cannot fail
	s := &Stream{seed: seed, name: name.Sum64(), factors: map[operators.Operator]*mat.Dense{}}
	s.Restart(0)
	return s
}

// Restart goes to the numbers of a cycle, which do not depend on what was drawn before.
// A new stream is at those of cycle 0.
func (s *Stream) Restart(cycle uint64) {
	const golden = 0x9e3779b97f4a7c15 // odd, so that no two cycles start alike
	s.random = rand.New(rand.NewPCG(s.seed, s.name+cycle*golden))
}

// Normal returns n independent numbers of mean 0 and variance 1.
func (s *Stream) Normal(n int) []float64 { return numeric.Randomize(s.random, make([]float64, n)) }

// Perturb adds to x a draw from the normal distribution whose covariance w is
// symmetric and positive semidefinite. It uses w's own [covariance.Sampler], or
// else a factor of a small stored matrix, which the stream keeps for later draws,
// or else Lanczos' method.
func (s *Stream) Perturb(ctx context.Context, x []float64, w operators.Operator) error {
	if rows, cols := w.Dims(); rows != len(x) || cols != len(x) {
		return fmt.Errorf("%w: a %d×%d covariance for %d values", operators.ErrSize, rows, cols, len(x))
	}
	draw := make([]float64, len(x))
	if err := (source{s}).Draw(ctx, draw, w); err != nil {
		return err
	}
	floats.Add(x, draw)
	return nil
}

// source is a Stream as a [covariance.Source].
type source struct{ *Stream }

func (s source) NormFloat64() float64 { return s.random.NormFloat64() }

func (s source) Draw(ctx context.Context, dst []float64, w operators.Operator) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	switch w := w.(type) {
	case *operators.Diagonal:
		return s.drawIndependent(dst, w)
	case covariance.Sampler:
		if err := w.Sample(ctx, dst, s); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	f, err := s.factor(w, len(dst))
	if err != nil {
		return err
	}
	xi := s.Normal(len(dst))
	if f == nil {
		draw, err := scaledRoot(ctx, w, xi)
		copy(dst, draw)
		return err
	}
	for i := range dst {
		dst[i] = floats.Dot(f.RawRowView(i), xi)
	}
	return nil
}

func (s source) drawIndependent(dst []float64, w *operators.Diagonal) error {
	variances, _ := w.Diagonal()
	for i, variance := range variances {
		if variance < 0 {
			return fmt.Errorf("%w: variance %d is %g", operators.ErrNotPositiveDefinite, i, variance)
		}
		dst[i] = s.NormFloat64() * math.Sqrt(variance)
	}
	return nil
}
