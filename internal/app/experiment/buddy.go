package experiment

import (
	"context"
	"errors"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
)

// RejectedByBuddies is the reason for leaving out a row that disagrees with the others.
const RejectedByBuddies = "rejected by buddy_check"

// checkBuddies leaves out the rows that fail the buddy check. As with the background check,
// withheld rows take part, so that a bad report spoils no score.
func (w *Window) checkBuddies(ctx context.Context, background []float64) error {
	first := slices.IndexFunc(w.Groups, func(s *Share) bool { return s.Group.BuddyCheck > 0 })
	if first < 0 {
		return nil
	}
	for _, s := range w.Groups {
		for i := range s.Rows {
			if s.Rows[i].LeftOut == Withheld {
				s.Rows[i].LeftOut = ""
			}
		}
	}
	if err := w.complete(ctx, background); err != nil {
		return err
	}
	var limits []float64
	for _, s := range w.Groups {
		limits = append(limits, slices.Repeat([]float64{s.Group.BuddyCheck}, len(s.terms))...)
	}
	place := w.Groups[first].Group.Origin.BuddyCheck
	terms, err := assimilation.BuddyCheck(ctx, w.Problem, w.Experiment.within(w.Problem.Background.State), limits)
	if errors.Is(err, operators.ErrNotFinite) {
		if undefined := w.Undefined(ctx); undefined != nil {
			return undefined
		}
	}
	if err != nil {
		return place.Errorf("comparing the rows with each other: %w", err)
	}
	for _, s := range w.Groups {
		for _, t := range s.terms {
			for _, k := range terms[t.index].Rejected {
				s.Rows[t.rows[k]].LeftOut = RejectedByBuddies
			}
		}
		s.withhold()
	}
	if w.Experiment.Cycles != nil || slices.ContainsFunc(w.Groups, func(s *Share) bool { return usable(s.Rows) != nil }) {
		return nil
	}
	return CheckAnyUsed(place, w.Groups[first].Rows, "check the units of its values, or raise buddy_check or the sigma of a covariance")
}
