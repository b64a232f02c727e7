package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/message"
)

// mostCorrelated is how many parameters' correlations fit across a terminal or a page.
const mostCorrelated = 12

// table has the parameters with their standard errors, for both the summary and the page.
func (p parameters) table() page.Table {
	t := page.Table{Title: "Parameters", Header: []string{"parameter", "value", "standard error"}}
	for j, name := range p.names {
		value, standardError := p.format(j)
		t.Rows = append(t.Rows, []string{name, value, standardError})
	}
	if p.Uncertainty != nil {
		basis := "come from the covariances as given"
		if p.Scaled {
			basis = "are scaled by the residual variance"
		}
		t.Note = fmt.Sprintf("The standard errors %s (%s of freedom).", basis, message.Plural(p.DegreesOfFreedom, "degree"))
	}
	return t
}

// format writes a parameter and its standard error, or the reason that it has none.
func (p parameters) format(j int) (value, standardError string) {
	value, _ = matchDigits(p.values[j], math.NaN())
	switch b := p.bounds; {
	case b.Lower != nil && b.Lower[j] == b.Upper[j]:
		return value, "fixed"
	case b.Lower != nil && p.values[j] <= b.Lower[j]:
		return value, "on its lower bound"
	case b.Lower != nil && p.values[j] >= b.Upper[j]:
		return value, "on its upper bound"
	case p.Uncertainty != nil && slices.Contains(p.Undetermined, j):
		return value, "undetermined"
	case math.IsNaN(p.standardError(j)):
		return value, "unknown"
	}
	return matchDigits(p.values[j], p.StandardErrors[j])
}

// correlated returns the parameters that have correlations.
func (p parameters) correlated() (indices []int) {
	for j := range p.names {
		if p.Uncertainty != nil && !math.IsNaN(p.Correlation.At(j, j)) {
			indices = append(indices, j)
		}
	}
	return indices
}

// correlations is the lower triangle. It has no rows if there are too few or too many parameters.
func (p parameters) correlations() page.Table {
	shown := p.correlated()
	t := page.Table{Title: "Correlations", Header: []string{""}, Correlations: true}
	if len(shown) < 2 || len(shown) > mostCorrelated {
		return t
	}
	for k, i := range shown[1:] {
		row := make([]string, len(shown))
		row[0], t.Header = p.names[i], append(t.Header, p.names[shown[k]])
		for column, j := range shown[:k+1] {
			row[column+1] = fmt.Sprintf("%.4f", p.Correlation.At(i, j))
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}

// writeSummary writes nothing unless there are parameters.
func (p parameters) writeSummary(w io.Writer) error {
	if p.names == nil {
		return nil
	}
	if err := writeTable(w, p.table()); err != nil {
		return err
	}
	if len(p.correlated()) > mostCorrelated {
		fmt.Fprintf(w, "The correlations are in %s.\n\n", resultFile)
	}
	t := p.correlations()
	t.Header[0] = "correlation"
	for _, row := range slices.Concat([][]string{t.Header}, t.Rows) {
		for j := 1; j < len(row); j++ {
			if row[j] != "" && row[j][0] != '-' { // so that the digits line up
				row[j] = " " + row[j]
			}
		}
	}
	return writeTable(w, t)
}

// writeTable writes the rows, if there are any, and the note. A blank line follows each.
func writeTable(w io.Writer, t page.Table) error {
	if t.Rows == nil {
		return nil
	}
	var text strings.Builder
	aligned := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	for _, row := range slices.Concat([][]string{t.Header}, t.Rows) {
		cells := make([]string, len(row))
		for j, cell := range row {
			cells[j] = message.Name(cell)
		}
		fmt.Fprintln(aligned, strings.Join(cells, "\t"))
	}
	_ = aligned.Flush() // a builder cannot fail
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
	if t.Note != "" {
		fmt.Fprintf(w, "\n%s\n", t.Note)
	}
	_, err := fmt.Fprintln(w)
	return err
}
