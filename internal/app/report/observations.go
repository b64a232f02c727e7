package report

import (
	"bytes"
	"encoding/csv"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// blockRows is the number of lines that a core formats at a time.
const blockRows = 4096

// writeObservations writes one line for each observation read.
func (r *Report) writeObservations(w io.Writer) error {
	header := []string{
		"group", "row", "step", "lat", "lon", "value", "departure_before", "departure_after", "left_out", "level", "sigma_o", "sigma_b",
	}
	labelled := r.run.Clock != nil || slices.ContainsFunc(r.run.Groups, func(g *experiment.Group) bool {
		return g.Labels.Stations != nil || g.Labels.Times != nil
	})
	if labelled {
		header = append(header, "station", "time")
	}
	_, err := io.WriteString(w, strings.Join(header, ",")+"\n")
	var team parallel.Team
	for _, g := range r.result.Groups {
		workers := parallel.Workers(len(g.Rows), blockRows)
		blocks := make([][]byte, 4*workers) // several each, so that they seldom wait for each other
		for first := 0; first < len(g.Rows) && err == nil; first += len(blocks) * blockRows {
			team.Run(parallel.Func(func(_, k int) {
				from := first + k*blockRows
				blocks[k] = r.appendRows(blocks[k][:0], g, from, min(from+blockRows, len(g.Rows)), labelled)
			}), len(blocks), workers)
			for k := 0; k < len(blocks) && err == nil; k++ {
				_, err = w.Write(blocks[k])
			}
		}
	}
	return err
}

// appendRows appends the lines of some rows of a group. Only text goes through the CSV writer, which
// would take longer over the numbers than formatting them does.
func (r *Report) appendRows(text []byte, g experiment.GroupOutcome, from, to int, labelled bool) []byte {
	var quoted bytes.Buffer
	quoter := csv.NewWriter(&quoted)
	quote := func(field string) []byte {
		if quoted.Reset(); field == "" {
			return nil
		}
		_ = quoter.WriteAll([][]string{{field}}) // a buffer cannot fail
		return bytes.TrimSuffix(quoted.Bytes(), []byte("\n"))
	}
	name := bytes.Clone(quote(asText(g.Group.Name)))
	for i := from; i < to; i++ {
		row := &g.Rows[i]
		text = strconv.AppendInt(append(append(text, name...), ','), int64(i), 10)
		text = strconv.AppendInt(append(text, ','), int64(row.Step), 10)
		text = appendCells(text, row.Lat, row.Lon, row.Value, row.Before, row.After)
		text = append(append(text, ','), quote(row.LeftOut)...)
		text = appendCells(text, row.Level, row.SigmaO, row.SigmaB)
		if labelled {
			text = append(append(text, ','), quote(asText(g.Group.Labels.Station(i)))...)
			text = append(append(text, ','), quote(r.run.RowTime(g, i))...)
		}
		text = append(text, '\n')
	}
	return text
}

// appendCells writes each number after a comma, so that it reads back exactly, and NaN as nothing.
func appendCells(text []byte, values ...float64) []byte {
	for _, v := range values {
		if text = append(text, ','); !math.IsNaN(v) {
			text = strconv.AppendFloat(text, v, 'g', -1, 64)
		}
	}
	return text
}

// cell returns a number as appendCells writes it.
func cell(v float64) string { return string(appendCells(nil, v)[1:]) }

// asText keeps a spreadsheet from running a name as a formula.
func asText(name string) string {
	if trimmed := strings.TrimSpace(name); trimmed != "" && strings.ContainsAny(trimmed[:1], "=+-@") {
		return "'" + name
	}
	return name
}
