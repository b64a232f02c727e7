package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

func (r *Report) writePage(w io.Writer) error {
	d := &r.document
	p := page.Run{
		Title: filepath.Base(r.run.Inputs[0]), Converged: d.Converged, Status: strings.ReplaceAll(d.Status, "_", " "),
		Detail: strings.TrimSpace(r.headline() + "\n" + d.Error), Warnings: d.Warnings,
		Figures: r.figures(), Tables: r.tables(),
		InitialCost: r.solve.InitialCost, Steps: r.result.History, Products: r.solve.Products,
	}
	switch {
	case r.run.Mesh != nil:
		p.Maps = r.maps()
	case r.run.Parameters == nil:
		p.Profiles = r.profiles()
	}
	if r.run.Parameters != nil || d.Background == nil {
		p.Fits = r.fits()
	}
	if r.result.Series != nil {
		p.Detail += " The state is shown at the start of the last cycle's window, with that cycle's minimisation."
		p.Cycles = r.cycleSeries()
	}
	return page.Write(w, p)
}

// short writes a number for a reader.
func short(v number) string {
	switch x := float64(v); {
	case math.IsNaN(x):
		return "unknown"
	case math.Abs(x) >= 1e4 && math.Abs(x) < 1e9:
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.4g", v)
}

func (r *Report) figures() []page.Figure {
	d := &r.document
	var all []page.Figure
	add := func(label, value, note string) {
		all = append(all, page.Figure{Label: label, Value: value, Note: note})
	}
	if c := d.Cycles; c != nil {
		add("Cycles", strconv.Itoa(c.Completed), fmt.Sprintf("%d did not converge", c.NotConverged))
	}
	if t := d.Twin; t != nil {
		note := ""
		if t.BackgroundRMSE != nil {
			note = "background " + short(*t.BackgroundRMSE)
		}
		add("RMS error", short(t.AnalysisRMSE), note)
	}
	if e := d.Ensemble; e != nil {
		add("Spread", short(e.AnalysisSpread), message.Plural(e.Members, "member"))
	}
	add("Cost", short(d.Cost), "from "+short(d.InitialCost))
	if s := d.Diagnostics; s != nil && r.run.Parameters == nil {
		add("2J/m", short(s.ChiSquare), fmt.Sprintf("1 ± %.2g is consistent", s.deviation))
		if s.Signal != nil {
			add("Signal", short(s.Signal.DegreesOfFreedom), "degrees of freedom")
		}
	}
	for _, g := range d.Observations {
		if s := g.Withheld; s != nil && s.Count > 0 {
			add("Withheld RMS", short(s.Analysis.RMS), fmt.Sprintf("from %s (%s, %s)", short(s.Background.RMS), g.Name, message.Plural(s.Count, "row")))
		}
	}
	add("Iterations", strconv.Itoa(d.Counts.Iterations), message.Plural(d.Counts.CGIterations, "CG iteration"))
	return all
}

func (r *Report) tables() (all []page.Table) {
	d := &r.document
	if r.fit.names != nil {
		t := page.Table{Title: "Parameters", Header: []string{"parameter", "value", "standard error"}}
		for j, name := range r.fit.names {
			t.Rows = append(t.Rows, []string{name, fmt.Sprintf("%.10g", r.fit.values[j]), r.standardError(j)})
		}
		all = append(all, t)
	}
	t := page.Table{Title: "Terms", Header: []string{"term", "used", "cost before", "cost after", "RMS departure before", "after", "left out"}}
	for _, prior := range d.priors() {
		t.Rows = append(t.Rows, []string{prior.name, "", short(prior.InitialCost), short(prior.Cost), "", "", ""})
	}
	for _, g := range d.Observations {
		t.Rows = append(t.Rows, []string{g.Name, strconv.Itoa(g.Used), short(g.InitialCost), short(g.Cost), short(g.Before.RMS), short(g.After.RMS), g.leftOut()})
		if g.groupDiagnostics != nil && g.Desroziers != nil && r.run.Parameters == nil {
			t.Note = cmp.Or(t.Note, "Desroziers' estimates:") + " " + g.estimates() + "."
		}
	}
	return append(all, t)
}

// cycleSeries is the errors by cycle, or without a truth, the departures.
func (r *Report) cycleSeries() (c page.Cycles) {
	if r.result.Truth != nil {
		c.SpinUp = r.run.Cycles.BurnIn
		c.Background, c.Analysis = r.result.Series.Errors()
		return c
	}
	c.Departures = true
	for _, record := range r.result.Series.Cycles {
		before, after, used := 0.0, 0.0, float64(record.Used())
		for _, g := range record.Groups {
			for _, row := range g.Rows {
				if row.LeftOut == "" {
					before, after = math.Hypot(before, row.Before/row.SigmaO), math.Hypot(after, row.After/row.SigmaO)
				}
			}
		}
		c.Background, c.Analysis = append(c.Background, before/math.Sqrt(used)), append(c.Analysis, after/math.Sqrt(used))
	}
	return c
}
