package experiment

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Survey is the innovations of an experiment's windows, past any burn-in, from which its
// covariances can be tuned.
type Survey struct {
	assimilation.Evidence

	// Fixed is set if other covariances would give the same innovations.
	Fixed bool

	Groups      []GroupScore
	Unconverged int // of the analyses that it took

	experiment *Experiment
	networks   []rowsOf // that some term has
	windows    [][]int  // for each term of each window, its index in networks
}

type rowsOf struct {
	group int
	rows  []int
}

// GroupScore says how well a group's rows are predicted by analyses that have not seen them.
type GroupScore struct {
	Name                  string
	Used                  int
	Withheld, LeaveOneOut MeanSquare
}

// MeanSquare gathers departures.
type MeanSquare struct {
	Count int
	sum   float64
}

func (m *MeanSquare) add(departure float64) {
	if !math.IsNaN(departure) {
		m.Count, m.sum = m.Count+1, m.sum+departure*departure
	}
}

// Root returns the root mean square, or NaN of none.
func (m MeanSquare) Root() float64 { return math.Sqrt(m.sum / float64(m.Count)) }

// Survey goes through the windows of an experiment that has a background, and tells of each
// when it is done.
func (e *Experiment) Survey(ctx context.Context, done func(window int)) (*Survey, error) {
	s := &Survey{experiment: e, Fixed: e.Cycles == nil}
	for _, g := range e.Groups {
		s.Groups = append(s.Groups, GroupScore{Name: g.Name})
		s.Fixed = s.Fixed && g.Reject == 0 && g.BuddyCheck == 0
	}
	count, burnIn := 1, 0
	if e.Cycles != nil {
		count, burnIn = e.Cycles.Count, e.Cycles.BurnIn
	}
	background, truth := e.Start()
	for k := range count {
		w, err := e.Window(ctx, k, background, truth)
		if err == nil {
			background, truth, err = s.visit(ctx, w, k >= burnIn)
			w.Release()
		}
		if err != nil && e.Cycles != nil {
			err = fmt.Errorf("cycle %d: %w", k+1, err)
		}
		if err != nil {
			return nil, err
		}
		done(k)
	}
	return s, s.leaveOneOut(ctx)
}

// visit analyses a window if anything depends on that, and returns the start of the next.
func (s *Survey) visit(ctx context.Context, w *Window, counts bool) (background, truth []float64, err error) {
	e, x, linear := s.experiment, w.StartInBounds(), isLinear(w.Problem)
	s.Fixed = s.Fixed && linear
	withholds := slices.ContainsFunc(e.Groups, func(g *Group) bool { return g.Withhold != nil })
	if len(w.Problem.Terms) > 0 && (!linear || withholds || e.Cycles != nil) {
		settings := w.Settings
		settings.MaxTime, settings.Uncertainty, settings.SignalSamples = 0, false, 0
		r, err := trustregion.Minimize(ctx, w.Problem, w.Start, settings)
		if err != nil {
			return nil, nil, err
		}
		if x = r.X; r.Status != trustregion.Converged {
			s.Unconverged++
		}
	}
	if counts {
		if err := s.add(ctx, w, x); err != nil {
			return nil, nil, err
		}
	}
	if e.Cycles == nil {
		return nil, nil, nil
	}
	if _, background, err = e.Cycles.Forecast(ctx, w.Model(), x); err == nil && w.Truth != nil {
		_, truth, err = e.Cycles.Forecast(ctx, w.nature(), w.Truth)
	}
	return background, truth, err
}

// isLinear reports whether a problem has the same linearisation everywhere.
func isLinear(p trustregion.Problem) bool {
	linear := func(m operators.Map) bool {
		_, ok := m.(operators.Linear)
		return ok || m == nil
	}
	return linear(p.Model) && !slices.ContainsFunc(p.Terms, func(t trustregion.Term) bool {
		return !linear(t.Operator) || t.Loss != trustregion.Loss{}
	})
}

func (s *Survey) add(ctx context.Context, w *Window, x []float64) error {
	if err := w.Score(ctx, x); err != nil {
		return err
	}
	var networks []int
	for k, share := range w.Groups {
		for _, t := range share.terms {
			at := slices.IndexFunc(s.networks, func(n rowsOf) bool { return n.group == k && slices.Equal(n.rows, t.keep) })
			if at < 0 {
				at, s.networks = len(s.networks), append(s.networks, rowsOf{k, t.keep})
			}
			networks, s.Groups[k].Used = append(networks, at), s.Groups[k].Used+len(t.rows)
		}
		for _, row := range share.Rows {
			if row.LeftOut == Withheld {
				s.Groups[k].Withheld.add(row.After)
			}
		}
	}
	s.windows = append(s.windows, networks)
	return s.Add(ctx, w.Problem, x)
}

// Covariances returns those that an experiment gives the rows surveyed. It must differ from the
// one surveyed only in its covariances.
func (s *Survey) Covariances(e *Experiment) (all []assimilation.Covariances, err error) {
	networks := make([]operators.Operator, len(s.networks))
	for k, n := range s.networks {
		if networks[k], err = e.Groups[n.group].Network.Covariance(n.rows); err != nil {
			return nil, err
		}
	}
	for _, terms := range s.windows {
		c := assimilation.Covariances{Background: e.b, ModelError: e.q}
		for _, k := range terms {
			c.Terms = append(c.Terms, networks[k])
		}
		all = append(all, c)
	}
	return all, nil
}

func (s *Survey) leaveOneOut(ctx context.Context) error {
	covariances, err := s.Covariances(s.experiment)
	if err != nil {
		return err
	}
	windows, err := s.LeaveOneOut(ctx, covariances)
	for k, terms := range windows {
		for i, departures := range terms {
			for _, d := range departures {
				s.Groups[s.networks[s.windows[k][i]].group].LeaveOneOut.add(d)
			}
		}
	}
	return err
}
