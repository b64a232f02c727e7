package runner

import (
	"context"
	"fmt"
	"time"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

// tell shows what the run has gone on to.
func (j Job) tell(doing string) { fmt.Fprintln(j.Display, doing) }

// CheckAdjoints is the test that a run begins with, for an experiment that is put to another use.
func CheckAdjoints(ctx context.Context, e *experiment.Experiment) error {
	if e.NoAdjointCheck || e.Plugins == nil {
		return nil
	}
	w, err := e.Specimen(ctx)
	if err != nil {
		return err
	}
	defer w.Release()
	return Job{Run: &Run{Experiment: e, Window: w}}.checkAdjoints(ctx)
}

// addPosterior adds the posterior of the last window, and any truth of them all.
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
