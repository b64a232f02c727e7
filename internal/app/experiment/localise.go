package experiment

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/transform"
	"github.com/trustvar/trustvar/operators"
)

// widestRow is how far from its own position a row may read the state, in lengths of the localisation.
const widestRow = 2

// localisation returns the experiment's, with the positions of the window's observations.
func (w *Window) localisation() (*assimilation.Localisation, error) {
	e := w.Experiment.Ensemble
	if e.Localisation == nil {
		return nil, nil
	}
	l, sigma := *e.Localisation, w.Members.prior.Deviations()
	for _, s := range w.Groups {
		for _, t := range s.terms {
			if sites := e.Sites[s.Group]; sites != nil {
				for _, i := range t.keep {
					l.Observations = append(l.Observations, sites[i])
				}
				continue
			}
			centres, err := s.centres(t, &l, sigma)
			if err != nil {
				return nil, err
			}
			l.Observations = append(l.Observations, centres...)
		}
	}
	return &l, nil
}

// centres places each row of a stored operator at the mean position of the values that it reads.
// Each counts by the spread that it gives the row, which does not depend on its units.
func (s *Share) centres(t term, l *assimilation.Localisation, sigma []float64) (_ [][3]float64, err error) {
	h, stored := t.operator.(operators.Matrix)
	if !stored {
		return nil, s.Group.Origin.Operator.Errorf("the localisation needs the position of each row, which this operator does not show")
	}
	const least = 1e-150 // of a spread, so that a row has a position even if the members agree
	centres, totals := make([][3]float64, len(t.keep)), make([]float64, len(t.keep))
	h.DoNonZero(func(i, j int, v float64) {
		weight := math.Abs(v) * max(sigma[j], least)
		totals[i] += weight
		for axis, at := range l.State[j] {
			if weight > 0 {
				centres[i][axis] += weight / totals[i] * (at - centres[i][axis])
			}
		}
	})
	h.DoNonZero(func(i, j int, v float64) {
		if err == nil && v != 0 && floats.Distance(centres[i][:], l.State[j][:], 2) > widestRow*l.Length {
			err = s.Group.Origin.Operator.Errorf("%s reads values that are more than %d lengths of the localisation from their centre, so it has no one position; "+
				"lengthen the localisation, or leave it out", s.Group.Origin.row(t.keep[i]), widestRow)
		}
	})
	return centres, err
}

// OutOfReach counts the usable rows of one reading of a group, which must have Sites, that no
// local analysis would use.
func (e *Ensemble) OutOfReach(g *Group) int {
	var sites [][3]float64
	for _, i := range usable(g.Rows[:g.Size]) {
		sites = append(sites, e.Sites[g][i])
	}
	l := e.Localisation
	domains, err := transform.Local(l.State, sites, l.Correlation, l.Length)
	if err != nil { // the analysis reports it
		return 0
	}
	return len(sites) - domains.Reached()
}
