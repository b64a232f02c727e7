package runner

import (
	"context"
	"fmt"
	"time"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

// addPosterior adds the diagnostics of the last window and, in a twin experiment, the truth of every cycle.
func (s *series) addPosterior(ctx context.Context, o *experiment.Outcome) {
	defer func() { o.Elapsed = time.Since(s.Began) }()
	s.last.window.Diagnose(ctx, o, s.tell)
	if s.Experiment.Twin == nil {
		return
	}
	var err error
	o.Truths, err = s.done.Truths(ctx, func(cycle int) ([]float64, error) {
		record, err := s.journal.Read(cycle)
		if err != nil {
			return nil, err
		}
		return record.NextTruth, nil
	})
	if err != nil {
		o.Warnings = append(o.Warnings, fmt.Sprintf("the truth is not written: %v", err))
	}
}
