package report

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
)

// curvePoints is how many points a formula is drawn at.
const curvePoints = 400

// fits draws each group against the first column that its formula reads, or else its steps, or else its rows.
func (v view) fits() (all []page.Fit) {
	for _, g := range v.result.Groups {
		label, x, only := g.Abscissa()
		if label == "" && slices.ContainsFunc(g.Rows, func(row experiment.Row) bool { return row.Step != g.Rows[0].Step }) {
			label = "step"
		}
		f := page.Fit{Name: g.Group.Name, XLabel: cmp.Or(label, "row"), Scattered: !only}
		var used []int
		for i, row := range g.Rows {
			if row.LeftOut != "" {
				continue
			}
			at := float64(i)
			if x != nil {
				at = x[i]
			} else if label != "" {
				at = float64(row.Step)
			}
			used, f.X, f.Data, f.Residuals = append(used, i), append(f.X, at), append(f.Data, row.Value), append(f.Residuals, row.After)
			if g.Group.Origin.Covariance != nil {
				f.Sigma = append(f.Sigma, row.SigmaO)
			}
		}
		if !slices.ContainsFunc(f.Data, func(v float64) bool { return v != 0 }) {
			f.Data = nil // the operator gives the residuals themselves
		}
		f.Curve = v.curve(g.Group, f, used)
		all = append(all, f)
	}
	return all
}

// curve evaluates a formula of the parameters: all along its one column, or else at the rows used.
// It is empty for any other operator, which could take long to run.
func (v view) curve(g *experiment.Group, f page.Fit, used []int) page.Curve {
	expression, names := g.Origin.Formula, v.run.Parameters
	if expression == nil || names == nil || v.run.Model != nil || used == nil || f.Scattered && len(used) > curvePoints {
		return page.Curve{}
	}
	c, columns := page.Curve{X: f.X}, map[string][]float64{}
	if f.Scattered {
		for _, column := range g.Origin.Columns {
			for _, i := range used {
				columns[column.Label] = append(columns[column.Label], column.Values[i%g.Size])
			}
		}
	} else {
		c.X = floats.Span(make([]float64, curvePoints), floats.Min(f.X), floats.Max(f.X))
		columns[f.XLabel] = c.X
	}
	program, err := expression.Bind(names, columns, len(c.X))
	if err != nil {
		return page.Curve{}
	}
	c.Y = make([]float64, len(c.X))
	program.Evaluate(c.Y, v.fit.values[:len(names)])
	if u := v.fit.Uncertainty; u != nil && u.Undetermined == nil && (!u.Scaled || u.DegreesOfFreedom > 0) {
		jacobian := make([]float64, len(c.X)*len(names))
		program.Jacobian(jacobian, v.fit.values[:len(names)])
		c.HalfWidth = v.fit.confidence(jacobian)
	}
	return c
}

// confidence returns half the width of the 95% interval of each value, given their gradients g in rows.
// By the delta method a value has the variance gᵀCg, where C is the covariance of the parameters.
// The quantile is Student's if the errors were estimated from the residuals.
func (p parameters) confidence(jacobian []float64) (halfWidths []float64) {
	quantile := distuv.UnitNormal.Quantile(0.975)
	if p.Scaled {
		quantile = distuv.StudentsT{Sigma: 1, Nu: float64(p.DegreesOfFreedom)}.Quantile(0.975)
	}
	free := p.correlated() // the others are fixed on their bounds
	for gradient := range slices.Chunk(jacobian, len(p.names)) {
		variance := 0.0
		for _, i := range free {
			for k := 0; gradient[i] != 0 && k < len(free); k++ {
				j := free[k]
				variance += gradient[i] * p.StandardErrors[i] * p.Correlation.At(i, j) * gradient[j] * p.StandardErrors[j]
			}
		}
		halfWidths = append(halfWidths, quantile*math.Sqrt(max(variance, 0)))
	}
	return halfWidths
}
