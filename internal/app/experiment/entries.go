package experiment

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/precondition"
)

// Entries passes on those of the covariance, which precondition an analysis with bounds.
func (s *serialized) Entries(ctx context.Context) (*precondition.Entries, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return precondition.EntriesOf(ctx, s.Structured)
}
