package report

import (
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
)

// uses gives the use of a row by its reason for being left out. A row with any other reason has no departures.
var uses = map[string]page.Use{
	"": page.Used, experiment.Withheld: page.Withheld, experiment.Rejected: page.Rejected, experiment.RejectedByBuddies: page.Rejected,
}

// groupUnits returns the units of group k's values, or "" if they are not known.
func (v view) groupUnits(k int) string {
	if field := v.result.Groups[k].Group.Field; field >= 0 {
		return v.run.Fields[field].Units
	}
	return ""
}

// departures returns each group's departures, for its histograms.
func (v view) departures() (all []page.Departures) {
	for k, g := range v.result.Groups {
		d := page.Departures{Name: g.Group.Name, Units: v.groupUnits(k), From: "background", To: "analysis"}
		if v.run.Initial != nil {
			d.From = "start"
		}
		for _, row := range g.Rows {
			if use, known := uses[row.LeftOut]; known {
				d.Before[use], d.After[use] = append(d.Before[use], row.Before), append(d.After[use], row.After)
			}
		}
		if v.isFit() {
			d.To = "fit"
			clear(d.Before[:])
		}
		all = append(all, d)
	}
	return all
}
