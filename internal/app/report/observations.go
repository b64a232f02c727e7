package report

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"
	"strings"
)

// writeObservations writes one line for each observation read.
func (r *Report) writeObservations(w io.Writer) error {
	out := csv.NewWriter(w)
	_ = out.Write([]string{ // a fault stays until Error is called
		"group", "row", "step", "lat", "lon", "value", "departure_before", "departure_after", "left_out", "level", "sigma_o", "sigma_b",
	})
	for _, g := range r.result.Groups {
		name := asText(g.Group.Name)
		for i, row := range g.Rows {
			_ = out.Write([]string{
				name, strconv.Itoa(i), strconv.Itoa(row.Step),
				cell(row.Lat), cell(row.Lon), cell(row.Value), cell(row.Before), cell(row.After), row.LeftOut,
				cell(row.Level), cell(row.SigmaO), cell(row.SigmaB),
			})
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
