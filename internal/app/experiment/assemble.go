package experiment

import (
	"context"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/trustregion"
)

// stage picks a share's terms before quality control, or after it.
type stage func(*Share) []term

func candidateTerms(s *Share) []term { return s.candidates }
func usedTerms(s *Share) []term      { return s.terms }

// index returns that of one of the share's Rows among the group's.
func (s *Share) index(row int) int {
	if s.indices == nil {
		return row
	}
	return s.indices[row]
}

// findTerms returns one for each reading that has a row that is not left out.
func (s *Share) findTerms() (terms []term, err error) {
	size := s.Group.Size
	for rows := usable(s.Rows); len(rows) > 0; {
		reading := s.index(rows[0]) / size
		keep := make([]int, 0, min(size, len(rows)))
		for len(keep) < len(rows) && s.index(rows[len(keep)])/size == reading {
			keep = append(keep, s.index(rows[len(keep)])%size)
		}
		n, err := s.workspace.subnetwork(s.Group, keep)
		if err != nil {
			return nil, err
		}
		terms, rows = append(terms, term{subnetwork: n, rows: rows[:len(keep)]}), rows[len(keep):]
	}
	return terms, nil
}

// number gives the terms of a stage the indices that they will have in its problem.
func (w *Window) number(of stage) {
	next := 0
	for _, s := range w.Groups {
		terms := of(s)
		for k := range terms {
			terms[k].index = next
			next++
		}
	}
}

// step returns that of one of the share's Rows, from the start of the window.
func (s *Share) step(row int) int { return max(s.Rows[row].Step-s.offset, 0) }

func (s *Share) observations(t term) assimilation.Observations {
	g := s.Group
	o := assimilation.Observations{
		Name: g.Name, Operator: t.operator, Weight: t.weight,
		Values: make([]float64, len(t.rows)), Steps: make([]int, len(t.rows)),
	}
	if len(g.Rows) > g.Size {
		o.Name = fmt.Sprintf("%s at step %d", g.Name, s.Rows[t.rows[0]].Step)
	}
	if g.Loss != nil {
		o.Loss = *g.Loss
	}
	for k, i := range t.rows {
		o.Values[k], o.Steps[k] = s.Rows[i].Value, s.step(i)
	}
	return o
}

// dynamics returns a window that lacks only its observations, and any options to estimate.
func (w *Window) dynamics(background []float64) assimilation.Window {
	e := w.Experiment
	d := assimilation.Window{Model: clock.From(e.Model, w.first), ModelError: e.q, FGAT: e.FGAT, Lower: e.Bounds.Lower, Upper: e.Bounds.Upper}
	if e.Background != nil {
		d.Background = &trustregion.Background{State: background[:e.Size], Covariance: w.covariance()}
	}
	return d
}

// assemble returns the problem that some dynamics make of the terms of a stage.
func (w *Window) assemble(ctx context.Context, d assimilation.Window, of stage) (trustregion.Problem, error) {
	for _, s := range w.Groups {
		for _, t := range of(s) {
			d.Observations = append(d.Observations, s.observations(t))
		}
	}
	if d.Background != nil && w.options.Names != nil {
		var err error
		if d, err = w.options.Window(ctx, d); err != nil {
			return trustregion.Problem{}, w.Experiment.Places.Whole.Wrap(err)
		}
	}
	if d.Observations == nil { // the cycle only forecasts
		return trustregion.Problem{Background: d.Background, Lower: d.Lower, Upper: d.Upper}, nil
	}
	p, err := d.Problem(ctx)
	return p, w.Experiment.Places.Whole.Wrap(err)
}

// unknowns returns the number of a problem's unknowns, given that of a state's values.
func unknowns(p trustregion.Problem, n int) int {
	if p.Model != nil {
		_, n = p.Model.Dims()
	}
	return n
}

// resize returns the unknowns x with the model errors of more steps, which are zero, or of fewer.
func resize(x []float64, n int) []float64 {
	if len(x) >= n {
		return x[:n]
	}
	return slices.Concat(x, make([]float64, n-len(x)))
}
