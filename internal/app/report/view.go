package report

import (
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

// view turns the arrays of an outcome into what the page draws. It knows nothing of result.json.
type view struct {
	run    *experiment.Experiment
	result *experiment.Outcome
	fit    parameters
}

func newView(o *experiment.Outcome) view { return view{o.Experiment, o, newParameters(o)} }

// isFit reports whether the run is shown as a fit to data, rather than as an analysis.
func (v view) isFit() bool { return v.run.Parameters != nil || v.result.Prior == nil }

// subject says what the run was about, such as "Ensemble analysis of t and q".
func (v view) subject() string {
	const mostNamed = 4
	run, text, noun := v.run, "Analysis", "variable"
	var names []string
	for _, f := range run.Fields {
		names = append(names, f.Name)
	}
	if run.Parameters != nil {
		names, noun = run.Parameters, "parameter"
	}
	switch {
	case v.isFit():
		text = "Fit"
	case run.Cycles != nil && run.Ensemble != nil:
		text = "Cycled ensemble analysis"
	case run.Cycles != nil:
		text = "Cycled analysis"
	case run.Ensemble != nil:
		text = "Ensemble analysis"
	}
	switch n := len(names); {
	case n == 0 || slices.Contains(names, ""):
	case n == 1:
		text += " of " + names[0]
	case n <= mostNamed:
		text += " of " + strings.Join(names[:n-1], ", ") + " and " + names[n-1]
	default:
		text += " of " + message.Plural(n, noun)
	}
	if run.Clock != nil && run.Cycles == nil {
		text += " at " + run.Clock.Calendar.Format(run.Clock.Start)
	}
	if run.Twin != nil {
		text += " in a twin experiment"
	}
	return text
}

// units returns the units of the state, or "" if it has several variables.
func (v view) units() string {
	if len(v.run.Fields) != 1 {
		return ""
	}
	return v.run.Fields[0].Units
}

// cycleSeries gathers what each cycle scored and estimated.
func (v view) cycleSeries() page.Cycles {
	c := page.Cycles{Units: v.units(), BurnIn: v.run.Cycles.BurnIn}
	if v.result.Truth != nil {
		c.Background, c.Analysis = v.result.Series.Errors()
	}
	for _, name := range v.run.Estimation.Names {
		c.Estimates = append(c.Estimates, page.Estimate{Name: name})
	}
	for _, cycle := range v.result.Series.Cycles {
		before, after, used := 0.0, 0.0, float64(cycle.Used())
		for _, g := range cycle.Groups {
			for _, row := range g.Rows {
				if row.LeftOut == "" {
					before, after = math.Hypot(before, row.Before/row.SigmaO), math.Hypot(after, row.After/row.SigmaO)
				}
			}
		}
		c.Before, c.After = append(c.Before, before/math.Sqrt(used)), append(c.After, after/math.Sqrt(used))
		if v.run.Ensemble != nil {
			c.Spread = append(c.Spread, cycle.Spread)
		}
		if cycle.Estimates != nil {
			p := newOptions(v.run, cycle.Estimates)
			for j, x := range p.values {
				e := &c.Estimates[j]
				e.Values, e.Errors = append(e.Values, x), append(e.Errors, p.standardError(j))
			}
		}
	}
	return c
}
