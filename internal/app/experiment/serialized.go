package experiment

import (
	"context"
	"errors"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// shared returns a covariance of the state that any number of windows may use. There is only
// one, since it may be far larger than the state. A stored matrix keeps no workspace, and a
// plugin takes its calls one at a time, so those are returned as they are.
func shared(w operators.Operator) operators.Operator {
	if _, stored := w.(mat.Matrix); stored {
		return w
	}
	if own, ok := w.(operators.Structured); ok {
		return &serialized{Structured: own}
	}
	return w
}

// serialized is one of our own covariances, whose products and draws take turns.
type serialized struct {
	operators.Structured
	mu sync.Mutex
}

// SymmetricDim marks it as symmetric by construction, which spares it a test.
func (s *serialized) SymmetricDim() int {
	n, _ := s.Dims()
	return n
}

func (s *serialized) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.Structured.Apply(ctx, dst, x, acc)
}

func (s *serialized) Sample(ctx context.Context, dst []float64, source covariance.Source) error {
	sampler, ok := s.Structured.(covariance.Sampler)
	if !ok {
		return errors.ErrUnsupported
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return sampler.Sample(ctx, dst, source)
}

// Entrywise implements [entrywise.Provider].
func (s *serialized) Entrywise() entrywise.Entries { return entrywise.Of(s.Structured) }
