package tuning

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// search alternates between gathering the innovations and tuning to them.
type search struct {
	*runfile.Family
	display *display

	before, after trial
	rounds        int
	ending        ending
}

// trial is some values, the innovations that they give, and the maximum of the likelihood of those.
type trial struct {
	values []float64
	survey *experiment.Survey
	tuned  assimilation.Tuned
	cost   float64 // −log L at the values themselves
}

type ending int

const (
	settled ending = iota
	outOfRounds
	worsened // values that suit one run's innovations gave the next run less likely ones
)

const (
	// The search has settled once the values that made the innovations are within this much
	// log likelihood of the best for them, which is half a standard error.
	settledGain = 0.125

	// A cycled run has worsened if it loses more log likelihood than chance would.
	worseningLoss = 10

	maxRounds = 15

	// digits is how many a tuned value keeps, which is more than any data determine.
	digits = 5
)

func (s *search) run(ctx context.Context) (err error) {
	for _, k := range s.Knobs {
		s.before.values = append(s.before.values, k.Value)
	}
	if s.before.survey, err = s.survey(ctx, s.Given); err == nil {
		err = s.tune(ctx, &s.before)
	}
	best := s.before
	for s.after = s.before; err == nil; {
		if s.after, err = s.next(ctx, s.after); err != nil || s.after.survey.Fixed {
			break
		}
		switch {
		case s.Given.Cycles != nil && s.after.loss(best) > worseningLoss:
			s.after, s.ending = best, worsened
			return nil
		case s.after.cost-s.after.tuned.Cost <= settledGain:
			return nil
		case s.rounds == maxRounds:
			s.ending = outOfRounds
			return nil
		case s.after.loss(best) < 0:
			best = s.after
		}
	}
	return err
}

// loss returns how much less likely t is than another trial, which may use a few rows more or fewer.
func (t trial) loss(other trial) float64 {
	return t.cost - other.cost*float64(t.tuned.Used)/float64(other.tuned.Used)
}

// next returns the trial of the values that suit the last one's innovations.
func (s *search) next(ctx context.Context, last trial) (trial, error) {
	t := trial{values: numeric.Map(last.tuned.Values, round), tuned: last.tuned, cost: last.tuned.Cost}
	e, err := s.With(ctx, t.values)
	if err == nil {
		t.survey, err = s.survey(ctx, e)
	}
	if err != nil {
		return t, fmt.Errorf("with the tuned values %v: %w", t.values, err)
	}
	if !t.survey.Fixed {
		err = s.tune(ctx, &t)
	}
	return t, err
}

func round(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return rounded
}

func (s *search) survey(ctx context.Context, e *experiment.Experiment) (*experiment.Survey, error) {
	s.display.survey(e, s.rounds)
	survey, err := e.Survey(ctx, s.display.window)
	if err == nil && !slices.ContainsFunc(survey.Groups, func(g experiment.GroupScore) bool { return g.Used > 0 }) {
		return nil, errors.New("no observation is used, so there is nothing to tune by")
	}
	return survey, err
}

// tune fills in the likelihood of a trial that has its survey.
func (s *search) tune(ctx context.Context, t *trial) (err error) {
	tuning := assimilation.Tuning{
		Start: t.values, Step: s.display.step,
		Covariances: func(ctx context.Context, values []float64) ([]assimilation.Covariances, error) {
			e, err := s.With(ctx, values)
			if err != nil {
				return nil, err
			}
			return t.survey.Covariances(e)
		},
	}
	for _, k := range s.Knobs {
		tuning.Upper = append(tuning.Upper, k.Upper)
	}
	if t.tuned, err = t.survey.Tune(ctx, tuning); err != nil {
		return runner.Blame(fmt.Errorf("maximising the likelihood: %w", err))
	}
	t.cost, s.rounds = t.tuned.InitialCost, s.rounds+1
	return nil
}
