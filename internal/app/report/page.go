package report

import (
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

func (r *Report) writePage(w io.Writer) error {
	d := &r.document
	p := page.Run{
		Title: filepath.Base(r.run.Inputs[0]), Subject: r.view.subject(), Converged: d.Converged, Status: strings.ReplaceAll(d.Status, "_", " "),
		Detail: strings.TrimSpace(r.headline() + "\n" + d.Error), Warnings: d.Warnings,
		Figures: r.figures(), Tables: []page.Table{r.fit.table(), r.fit.correlations()},
		Observations: r.observationTable(), Departures: r.view.departures(),
		SolverTables: r.work().tables(), SolverNote: r.work().chartNote(),
		InitialCost: r.solve.InitialCost, Steps: r.result.History, Products: r.solve.Products,
	}
	if c := r.consistency(); c != nil && c.isOutside() {
		p.Findings = []string{fmt.Sprintf("%s = %s is %s. %s", c.name, c.text(), c.verdict(), strings.Join(c.advice(), " "))}
	}
	if r.run.Parameters == nil {
		p.Maps, p.Profiles = r.view.statePictures()
	}
	if r.view.isFit() {
		p.Fits = r.view.fits()
	}
	if r.result.Series != nil {
		p.Cycles = r.view.cycleSeries()
	}
	return page.Write(w, p)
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
		add("RMS error against the truth", t.AnalysisRMSE, r.view.units(), "background "+short(*t.BackgroundRMSE))
	} else if t != nil {
		add("RMS error against the truth", t.AnalysisRMSE, r.view.units(), "")
	}
	if e := d.Ensemble; e != nil {
		add("Spread", e.AnalysisSpread, r.view.units(), message.Plural(e.Members, "member"))
	}
	if len(d.Observations) == 1 && used > 0 {
		g, units := d.Observations[0], r.view.groupUnits(0)
		if r.view.isFit() {
			add("RMS residual", g.After.RMS, units, "")
		} else {
			add("RMS departure", g.After.RMS, units, "before "+short(g.Before.RMS))
		}
	}
	for k, g := range d.Observations {
		if s := g.Withheld; s != nil && s.Count > 0 {
			add("RMS of "+strconv.Itoa(s.Count)+" withheld", s.Analysis.RMS, r.view.groupUnits(k), fmt.Sprintf("before %s (%s)", short(s.Background.RMS), g.Name))
		}
	}
	if e := d.AnalysisError; e != nil && len(r.run.Fields) == 1 && r.run.Parameters == nil {
		add("Analysis error (RMS)", e.RMS, r.view.units(), e.span())
	}
	if c := r.consistency(); c != nil {
		all = append(all, page.Figure{Label: c.name, Value: c.text(), Note: c.verdict(), Alert: c.isOutside()})
	}
	if s := d.Diagnostics; s != nil && s.Signal != nil && r.run.Parameters == nil {
		all = append(all, page.Figure{Label: "Signal", Value: s.Signal.String(), Note: "degrees of freedom"})
	}
	return all
}

// observationTable has a row for each group.
func (r *Report) observationTable() page.Table {
	t := page.Table{Header: []string{"group", "read", "used", "mean before", "RMS before", "mean after", "RMS after"}}
	notes := []string{"The means and RMS are of the departures of the rows used."}
	for k, g := range r.document.Observations {
		name := g.Name
		if units := r.view.groupUnits(k); units != "" {
			name += " (" + units + ")"
		}
		t.Rows = append(t.Rows, []string{
			name, strconv.Itoa(g.Read), strconv.Itoa(g.Used), short(g.Before.Mean), short(g.Before.RMS), short(g.After.Mean), short(g.After.RMS),
		})
		if g.Used < g.Read {
			notes = append(notes, fmt.Sprintf("Left out of %s: %s.", g.Name, g.leftOut()))
		}
		if g.groupDiagnostics != nil && g.Desroziers != nil && r.run.Parameters == nil {
			notes = append(notes, fmt.Sprintf("Desroziers' estimates: %s.", g.estimates()))
		}
	}
	t.Note = strings.Join(notes, "\n")
	return t
}
