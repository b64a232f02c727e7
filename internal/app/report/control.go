package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/message"
)

// writeControl lists the lines that were skipped, and the rows that were rejected or withheld.
func (r *Report) writeControl(w io.Writer) {
	for _, s := range r.document.Skipped {
		fmt.Fprintf(w, "Skipped:     %s of %s: %d above the table, %d of comment, %d empty\n",
			message.Plural(s.Titles+s.Comments+s.Empty, "line"), message.Name(s.File), s.Titles, s.Comments, s.Empty)
	}
	for k, g := range r.result.Groups {
		writeRejected(w, g)
		writeRejectedByBuddies(w, g)
		if s := r.document.Observations[k].Withheld; s != nil && s.Count > 0 {
			before := "background"
			if r.document.Background == nil {
				before = "start"
			}
			fmt.Fprintf(w, "Withheld:    %d in %s: RMS departure %.4g from the result, %.4g from the %s\n",
				s.Count, message.Name(g.Group.Name), s.Analysis.RMS, s.Background.RMS, before)
		}
	}
}

func writeRejected(w io.Writer, g experiment.GroupOutcome) {
	rows := worstRows(g, experiment.Rejected, experiment.Row.Deviations)
	if rows == nil {
		return
	}
	fmt.Fprintf(w, "Rejected:    %d in %s, all listed in %s; the worst:\n", len(rows), message.Name(g.Group.Name), observationsFile)
	for _, i := range rows[:min(len(rows), mostListed)] {
		row := g.Rows[i]
		fmt.Fprintf(w, "%s: %.6g departs by %.4g, or %.3g standard deviations\n", rowLabel(g, i), row.Value, row.Before, row.Deviations())
	}
}

func writeRejectedByBuddies(w io.Writer, g experiment.GroupOutcome) {
	rows := worstRows(g, experiment.RejectedByBuddies, func(row experiment.Row) float64 { return math.Abs(row.After) })
	if rows == nil {
		return
	}
	fmt.Fprintf(w, "Buddy check: %d rejected in %s, all listed in %s; the worst:\n", len(rows), message.Name(g.Group.Name), observationsFile)
	for _, i := range rows[:min(len(rows), mostListed)] {
		fmt.Fprintf(w, "%s: %.6g departs by %.4g from the analysis\n", rowLabel(g, i), g.Rows[i].Value, g.Rows[i].After)
	}
}

// mostListed is how many rejected rows of a group the summary shows.
const mostListed = 5

// worstRows returns the rows that are left out for a reason, in descending order of size.
func worstRows(g experiment.GroupOutcome, reason string, size func(experiment.Row) float64) (rows []int) {
	for i, row := range g.Rows {
		if row.LeftOut == reason {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(size(g.Rows[b]), size(g.Rows[a])) })
	return rows
}

func rowLabel(g experiment.GroupOutcome, i int) string {
	row, label := g.Rows[i], fmt.Sprintf("%s  row %d", indent, i)
	if station := g.Group.Labels.Station(i); station != "" {
		label += " (" + message.Name(station) + ")"
	}
	if !math.IsNaN(row.Lat) {
		label += fmt.Sprintf(" at %.5g, %.5g", row.Lat, row.Lon)
	}
	return label
}
