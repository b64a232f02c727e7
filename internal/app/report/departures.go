package report

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
)

// uses gives the use of a row by its reason for being left out. A row with any other reason has no departures.
var uses = map[string]page.Use{
	"": page.Used, experiment.Withheld: page.Withheld, experiment.Rejected: page.Rejected, experiment.RejectedByBuddies: page.Rejected,
}

// groupUnits returns the units of group k's values, or "" if they are not known.
func (r *Report) groupUnits(k int) string {
	if field := r.result.Groups[k].Group.Field; field >= 0 {
		return r.run.Fields[field].Units
	}
	return ""
}

// departures returns each group's departures, for its histograms.
func (r *Report) departures() (all []page.Departures) {
	for k, g := range r.result.Groups {
		d := page.Departures{Name: g.Group.Name, Units: r.groupUnits(k), From: "background", To: "analysis"}
		if r.run.Initial != nil {
			d.From = "start"
		}
		for _, row := range g.Rows {
			if use, known := uses[row.LeftOut]; known {
				d.Before[use], d.After[use] = append(d.Before[use], row.Before), append(d.After[use], row.After)
			}
		}
		if r.isFit() {
			d.To = "fit"
			clear(d.Before[:])
		}
		all = append(all, d)
	}
	return all
}

// observationTable has a row for each group.
func (r *Report) observationTable() page.Table {
	t := page.Table{Header: []string{"group", "read", "used", "mean before", "RMS before", "mean after", "RMS after"}}
	notes := []string{"The means and RMS are of the departures of the rows used."}
	for k, g := range r.document.Observations {
		name := g.Name
		if units := r.groupUnits(k); units != "" {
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
