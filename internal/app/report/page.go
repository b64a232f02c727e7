package report

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

func (r *Report) writePage(w io.Writer) error {
	d := &r.document
	p := page.Run{
		Title: filepath.Base(r.run.Inputs[0]), Subject: r.subject(), Converged: d.Converged, Status: strings.ReplaceAll(d.Status, "_", " "),
		Detail: strings.TrimSpace(r.headline() + "\n" + d.Error), Warnings: d.Warnings,
		Figures: r.figures(), Tables: []page.Table{r.fit.table(), r.fit.correlations()},
		Observations: r.observationTable(), Departures: r.departures(),
		SolverTables: r.solverTables(), SolverNote: r.solverNote(),
		InitialCost: r.solve.InitialCost, Steps: r.result.History, Products: r.solve.Products,
	}
	if c := r.consistency(); c != nil && c.isOutside() {
		p.Findings = []string{fmt.Sprintf("%s = %s is %s. %s", c.name, c.text(), c.verdict(), strings.Join(c.advice(), " "))}
	}
	if r.run.Parameters == nil {
		p.Maps, p.Profiles = r.statePictures()
	}
	if r.isFit() {
		p.Fits = r.fits()
	}
	if r.result.Series != nil {
		p.Cycles = r.cycleSeries()
	}
	return page.Write(w, p)
}

// isFit reports whether the run is shown as a fit to data, rather than as an analysis.
func (r *Report) isFit() bool { return r.run.Parameters != nil || r.document.Background == nil }

// subject says what the run was about, such as "Ensemble analysis of t and q".
func (r *Report) subject() string {
	const mostNamed = 4
	run, text, noun := r.run, "Analysis", "variable"
	var names []string
	for _, f := range run.Fields {
		names = append(names, f.Name)
	}
	if run.Parameters != nil {
		names, noun = run.Parameters, "parameter"
	}
	switch {
	case r.isFit():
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
func (r *Report) units() string {
	if len(r.run.Fields) != 1 {
		return ""
	}
	return r.run.Fields[0].Units
}

// figures are the numbers at the top of the page.
func (r *Report) figures() (all []page.Figure) {
	d := &r.document
	add := func(label string, value number, units, note string) {
		all = append(all, page.Figure{Label: label, Value: strings.TrimSpace(short(value) + " " + units), Note: note})
	}
	used, read := 0, 0
	for _, g := range d.Observations {
		used, read = used+g.Used, read+g.Read
	}
	if all = []page.Figure{{Label: "Observations used", Value: strconv.Itoa(used)}}; read > used {
		all[0].Note = "of " + strconv.Itoa(read)
	}
	if t := d.Twin; t != nil && t.BackgroundRMSE != nil {
		add("RMS error against the truth", t.AnalysisRMSE, r.units(), "background "+short(*t.BackgroundRMSE))
	} else if t != nil {
		add("RMS error against the truth", t.AnalysisRMSE, r.units(), "")
	}
	if e := d.Ensemble; e != nil {
		add("Spread", e.AnalysisSpread, r.units(), message.Plural(e.Members, "member"))
	}
	if len(d.Observations) == 1 && used > 0 {
		g, units := d.Observations[0], r.groupUnits(0)
		if r.isFit() {
			add("RMS residual", g.After.RMS, units, "")
		} else {
			add("RMS departure", g.After.RMS, units, "before "+short(g.Before.RMS))
		}
	}
	for k, g := range d.Observations {
		if s := g.Withheld; s != nil && s.Count > 0 {
			add("RMS of "+strconv.Itoa(s.Count)+" withheld", s.Analysis.RMS, r.groupUnits(k), fmt.Sprintf("before %s (%s)", short(s.Background.RMS), g.Name))
		}
	}
	if e := d.AnalysisError; e != nil && len(r.run.Fields) == 1 && r.run.Parameters == nil {
		add("Analysis error (RMS)", e.RMS, r.units(), short(e.Least)+" to "+short(e.Largest))
	}
	if c := r.consistency(); c != nil {
		all = append(all, page.Figure{Label: c.name, Value: c.text(), Note: c.verdict(), Alert: c.isOutside()})
	}
	if s := d.Diagnostics; s != nil && s.Signal != nil && r.run.Parameters == nil {
		all = append(all, page.Figure{Label: "Signal", Value: s.Signal.String(), Note: "degrees of freedom"})
	}
	return all
}

// cycleSeries gathers what each cycle scored and estimated.
func (r *Report) cycleSeries() page.Cycles {
	c := page.Cycles{Units: r.units(), BurnIn: r.run.Cycles.BurnIn}
	if r.result.Truth != nil {
		c.Background, c.Analysis = r.result.Series.Errors()
	}
	for _, name := range r.run.Estimation.Names {
		c.Estimates = append(c.Estimates, page.Estimate{Name: name})
	}
	for _, cycle := range r.result.Series.Cycles {
		before, after, used := 0.0, 0.0, float64(cycle.Used())
		for _, g := range cycle.Groups {
			for _, row := range g.Rows {
				if row.LeftOut == "" {
					before, after = math.Hypot(before, row.Before/row.SigmaO), math.Hypot(after, row.After/row.SigmaO)
				}
			}
		}
		c.Before, c.After = append(c.Before, before/math.Sqrt(used)), append(c.After, after/math.Sqrt(used))
		if r.run.Ensemble != nil {
			c.Spread = append(c.Spread, cycle.Spread)
		}
		if cycle.Estimates != nil {
			p := newOptions(r.run, cycle.Estimates)
			for j, x := range p.values {
				e := &c.Estimates[j]
				e.Values, e.Errors = append(e.Values, x), append(e.Errors, p.standardError(j))
			}
		}
	}
	return c
}
