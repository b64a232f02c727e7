package page

import (
	"fmt"
	"html/template"
	"math"
	"strconv"
	"strings"
)

type table struct {
	Title, Note string
	Header      []cell
	Rows        [][]cell
}

type cell struct {
	Text    string
	Numeric bool
	Shade   template.CSS
}

// newTables leaves out those that have no rows.
func newTables(tables ...Table) (all []table) {
	for _, t := range tables {
		if len(t.Rows) > 0 {
			all = append(all, newTable(t))
		}
	}
	return all
}

func newTable(t Table) table {
	out := table{Title: t.Title, Note: t.Note}
	if len(t.Rows) > maxRows {
		out.Note = strings.TrimSpace(fmt.Sprintf("Only the first %d of %d rows are shown. %s", maxRows, len(t.Rows), t.Note))
		t.Rows = t.Rows[:maxRows]
	}
	numeric := map[int]bool{}
	for _, row := range t.Rows {
		for j, text := range row {
			numeric[j] = numeric[j] || j > 0 && !math.IsNaN(value(text))
		}
	}
	for j, text := range t.Header {
		out.Header = append(out.Header, cell{Text: text, Numeric: numeric[j]})
	}
	for _, row := range t.Rows {
		cells := make([]cell, len(row))
		for j, text := range row {
			if cells[j] = (cell{Text: text, Numeric: numeric[j]}); t.Correlations && j > 0 {
				cells[j].Shade = shade(value(text))
			}
		}
		out.Rows = append(out.Rows, cells)
	}
	return out
}

// value returns the number that a cell holds, or NaN.
func value(text string) float64 {
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return math.NaN()
	}
	return v
}

// shade is red for a positive correlation and blue for a negative one, and deepens with its square.
func shade(correlation float64) template.CSS {
	if !(math.Abs(correlation) <= 1) {
		return ""
	}
	colour := "214 96 77"
	if correlation < 0 {
		colour = "67 147 195"
	}
	return template.CSS(fmt.Sprintf("background: rgb(%s / %.2f)", colour, 0.6*correlation*correlation))
}
