// Package tuning takes a run file to its tuned copy: it finds the covariance parameters of greatest
// likelihood, and scores the analysis before and after.
package tuning

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/app/runfile"
	"github.com/trustvar/trustvar/internal/app/runner"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// Job is a run file to tune.
type Job struct {
	Path    string
	Options runfile.Options
	Vary    []string // nil for every scalar sigma and length
	Dir     string   // for the results; "" for RUN-tuned

	Progress io.Writer
	Warn     func(warnings ...string)
}

// Do writes the result files. Stopping without convergence is not an error, and a panic is one.
func (j Job) Do(ctx context.Context) (r *Result, failure error) {
	failure = panics.Catch(func() (err error) {
		r, err = j.do(ctx)
		return err
	})
	return r, failure
}

func (j Job) do(ctx context.Context) (*Result, error) {
	began := time.Now()
	if j.Dir == "" {
		j.Dir = strings.TrimSuffix(filepath.Base(j.Path), filepath.Ext(j.Path)) + "-tuned"
	}
	family, err := runfile.LoadFamily(ctx, j.Path, j.Options, j.Vary)
	if err != nil {
		return nil, err
	}
	given := family.Given
	defer func() {
		if err := given.Close(); err != nil { // which does not undo the results
			j.Warn(err.Error())
		}
	}()
	j.Warn(given.Warnings...)
	if c := given.Cycles; c != nil && c.BurnIn >= c.Count {
		return nil, given.Places.Cycles.Errorf("burn_in leaves no cycle to tune by")
	}
	if err := output.Prepare(j.Dir, fileNames, given.Inputs); err != nil {
		return nil, err
	}
	leave, err := output.Claim(j.Dir, fileNames...)
	if err != nil {
		return nil, err
	}
	defer leave()
	if err := runner.CheckAdjoints(ctx, given); err != nil {
		return nil, err
	}

	s := &search{Family: family, display: &display{w: j.Progress, knobs: family.Knobs}}
	if err := s.run(ctx); err != nil {
		return nil, err
	}
	r := newResult(s, j.Dir, time.Since(began))
	text, err := family.Text(s.values, j.Dir)
	if err == nil {
		err = r.write(text)
	}
	j.Warn(r.Warnings[len(given.Warnings):]...)
	if err != nil {
		return nil, err
	}
	return r, nil
}

// search alternates between gathering the innovations and tuning to them.
type search struct {
	*runfile.Family
	display *display

	values        []float64
	before, after *experiment.Survey
	first, last   assimilation.Tuned // to the surveys before and after
	rounds        int
	settled       bool
}

const (
	// The search has settled once the values that made the innovations are within this much
	// log likelihood of the best for them, which is half a standard error.
	settledGain = 0.125

	maxRounds = 15

	// digits is how many a tuned value keeps, which is more than any data determine.
	digits = 5
)

func (s *search) run(ctx context.Context) (err error) {
	for _, k := range s.Knobs {
		s.values = append(s.values, k.Value)
	}
	if s.before, err = s.survey(ctx, s.Given); err != nil {
		return err
	}
	for s.after = s.before; ; {
		if s.last, err = s.tune(ctx); err != nil {
			return err
		}
		if s.rounds++; s.rounds == 1 {
			s.first = s.last
		} else if s.settled = s.last.InitialCost-s.last.Cost <= settledGain; s.settled || s.rounds == maxRounds {
			s.last.Cost = s.last.InitialCost // that of the values which are kept, since the scores are theirs
			return nil
		}
		s.values = numeric.Map(s.last.Values, round)
		e, err := s.With(ctx, s.values)
		if err == nil {
			s.after, err = s.survey(ctx, e)
		}
		if err != nil {
			return fmt.Errorf("with the tuned values %v: %w", s.values, err)
		}
		if s.settled = s.after.Fixed; s.settled {
			return nil
		}
	}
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

func (s *search) tune(ctx context.Context) (assimilation.Tuned, error) {
	t := assimilation.Tuning{
		Start: s.values, Step: s.display.step,
		Covariances: func(ctx context.Context, values []float64) ([]assimilation.Covariances, error) {
			e, err := s.With(ctx, values)
			if err != nil {
				return nil, err
			}
			return s.after.Covariances(e)
		},
	}
	for _, k := range s.Knobs {
		t.Upper = append(t.Upper, k.Upper)
	}
	tuned, err := s.after.Tune(ctx, t)
	if err != nil {
		err = runner.Blame(fmt.Errorf("maximising the likelihood: %w", err))
	}
	return tuned, err
}
