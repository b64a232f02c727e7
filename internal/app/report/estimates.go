package report

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/trustregion"
)

// parameters are the unknowns that have names: those of a fit, or a model's options.
type parameters struct {
	names  []string
	values []float64
	bounds bounds.Box
	*trustregion.Uncertainty
}

func newParameters(o *experiment.Outcome) parameters {
	e := o.Experiment
	if o.Estimates == nil {
		return parameters{e.Parameters, o.X, e.Bounds, o.Uncertainty}
	}
	p := newOptions(e, o.Estimates)
	if p.Uncertainty != nil { // a prior takes no degree of freedom
		for _, g := range o.Groups {
			p.DegreesOfFreedom += len(g.Departures(""))
		}
	}
	return p
}

// newOptions treats bounds as a fit does. An option on a bound has no standard error, and the errors
// of the others assume that it is fixed there.
func newOptions(e *experiment.Experiment, estimates *experiment.Estimates) parameters {
	p := parameters{names: e.Estimation.Names, values: estimates.Values, bounds: bounds.Box{Lower: e.Estimation.Lower, Upper: e.Estimation.Upper}}
	if estimates.Covariance == nil {
		return p
	}
	n := len(p.names)
	p.Uncertainty = &trustregion.Uncertainty{StandardErrors: make([]float64, n), Correlation: mat.NewSymDense(n, nil)}
	c := mat.NewSymDense(n, nil)
	c.CopySym(mat.NewSymDense(n, estimates.Covariance))
	for j, x := range p.values {
		if p.bounds.Touches(j, x) {
			p.OnBounds = append(p.OnBounds, j)
			c.SymRankOne(c, -1/c.At(j, j), mat.NewVecDense(n, mat.Col(nil, j, c)))
		}
	}
	for i, x := range p.values {
		if p.StandardErrors[i] = math.Sqrt(c.At(i, i)); p.bounds.Touches(i, x) {
			p.StandardErrors[i] = math.NaN()
		}
		for j := range i {
			p.Correlation.SetSym(j, i, c.At(j, i)/p.StandardErrors[i]/p.StandardErrors[j])
		}
		p.Correlation.SetSym(i, i, 1+0*p.StandardErrors[i]) // which is NaN on a bound
	}
	return p
}

// standardError returns NaN if it is not known.
func (p parameters) standardError(j int) float64 {
	if p.Uncertainty == nil {
		return math.NaN()
	}
	return p.StandardErrors[j]
}

// optionColumns returns the headings that the options have in cycles.csv.
func optionColumns(e *experiment.Experiment) (headings []string) {
	for _, name := range e.Estimation.Names {
		headings = append(headings, "estimate_"+name, "standard_error_"+name)
	}
	return headings
}

// optionCells returns a cycle's cells in those columns.
func optionCells(e *experiment.Experiment, c *experiment.Cycle) (cells []string) {
	if c.Estimates == nil {
		return nil
	}
	p := newOptions(e, c.Estimates)
	for j, x := range p.values {
		cells = append(cells, cell(x), cell(p.standardError(j)))
	}
	return cells
}
