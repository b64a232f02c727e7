package report

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

// indent lines a continuation up with the text after a label of the summary.
const indent = "             "

// WriteSummary tells a reader what happened, and that the files are in dir.
func (r *Report) WriteSummary(w io.Writer, dir string) error {
	d := &r.document
	fmt.Fprintf(w, "%s\n\n", r.headline())
	if err := errors.Join(r.fit.writeSummary(w), writeTable(w, d.terms())); err != nil {
		return err
	}
	for _, g := range d.Observations {
		if g.Used < g.Read {
			fmt.Fprintf(w, "Left out:    %d of %d in %s: %s\n", g.Read-g.Used, g.Read, message.Name(g.Name), g.leftOut())
		}
	}
	if d.Cycles != nil {
		d.Cycles.writeSummary(w, d.Counts.Iterations)
	}
	r.writeControl(w)
	r.writeDiagnostics(w)
	d.writePosterior(w)
	switch t := d.Twin; {
	case t == nil:
	case d.Cycles != nil:
		fmt.Fprintf(w, "Truth:       %v, %s\n", t, d.Cycles.scored())
	case t.End != nil:
		fmt.Fprintf(w, "Truth:       %v\n%s%v, at the window's end\n", t, indent, t.End)
	default:
		fmt.Fprintf(w, "Truth:       %v\n", t)
	}
	d.Ensemble.writeSummary(w)
	d.System.writeSummary(w)
	r.work().writeSummary(w)
	_, err := fmt.Fprintf(w, "Results:     %s (%s)\n", message.Name(dir), strings.Join(d.Files, ", "))
	return err
}

// terms is the cost, term by term.
func (d *document) terms() page.Table {
	t := page.Table{Title: "The cost J", Header: []string{"term", "used", "cost before", "cost after", "departures before (mean, rms)", "after"}}
	add := func(name, used string, c costs, before, after string) {
		t.Rows = append(t.Rows, []string{name, used, fmt.Sprintf("%.7g", c.InitialCost), fmt.Sprintf("%.7g", c.Cost), before, after})
	}
	for _, p := range d.priors() {
		add(p.name, "", *p.costs, "", "")
	}
	for _, g := range d.Observations {
		add(g.Name, strconv.Itoa(g.Used), g.costs, fmt.Sprintf("%.4g, %.4g", g.Before.Mean, g.Before.RMS), fmt.Sprintf("%.4g, %.4g", g.After.Mean, g.After.RMS))
	}
	add("total", "", costs{d.Cost, d.InitialCost}, "", "")
	return t
}

func (g group) leftOut() string {
	var counts []string
	for _, reason := range slices.Sorted(maps.Keys(g.LeftOut)) {
		counts = append(counts, fmt.Sprintf("%d %s", g.LeftOut[reason], reason))
	}
	return strings.Join(counts, ", ")
}

func (t *twin) String() string {
	text := fmt.Sprintf("RMS error %.4g in the analysis", t.AnalysisRMSE)
	if t.BackgroundRMSE != nil {
		text += fmt.Sprintf(", %.4g in the background", *t.BackgroundRMSE)
	}
	return text
}
