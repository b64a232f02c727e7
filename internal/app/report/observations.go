package report

import (
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

// writeObservations writes one line for each observation read.
func (r *Report) writeObservations(w io.Writer) error {
	out := csv.NewWriter(w)
	header := []string{
		"group", "row", "step", "lat", "lon", "value", "departure_before", "departure_after", "left_out", "level", "sigma_o", "sigma_b",
	}
	labelled := r.run.Clock != nil || slices.ContainsFunc(r.run.Groups, func(g *experiment.Group) bool {
		return g.Labels.Stations != nil || g.Labels.Times != nil
	})
	if labelled {
		header = append(header, "station", "time")
	}
	_ = out.Write(header) // a fault stays until Error is called
	for _, g := range r.result.Groups {
		name := asText(g.Group.Name)
		for i, row := range g.Rows {
			line := []string{
				name, strconv.Itoa(i), strconv.Itoa(row.Step),
				cell(row.Lat), cell(row.Lon), cell(row.Value), cell(row.Before), cell(row.After), row.LeftOut,
				cell(row.Level), cell(row.SigmaO), cell(row.SigmaB),
			}
			if labelled {
				line = append(line, asText(g.Group.Labels.Station(i)), r.run.RowTime(g, i))
			}
			_ = out.Write(line)
		}
	}
	out.Flush()
	return out.Error()
}

// cell writes a number so that it reads back exactly, and NaN as nothing.
func cell(v float64) string {
	if math.IsNaN(v) {
		return ""
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// asText keeps a spreadsheet from running a name as a formula.
func asText(name string) string {
	if trimmed := strings.TrimSpace(name); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") {
		return "'" + name
	}
	return name
}
