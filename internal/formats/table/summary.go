package table

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
)

// summaryRows is how many rows at either end of a table are searched for summaries.
const summaryRows = 12

var (
	// summaryLabel matches what people call a row that is computed from the others.
	summaryLabel = regexp.MustCompile(`^((grand|sub|overall|column|sample|arithmetic|weighted) ?)?(totals?|sums?|means?|averages?|avg|median|minimum|maximum|variance|` +
		`st(an)?d?(ard)? ?(dev(iation)?|err(or)?)|std|sd|se|sem|min|max|count|n|var|range|overall|all( .+)?|` +
		`summe|gesamt|insgesamt|mittel(wert)?|durchschnitt|standardabweichung|stabw|somme|moyenne|[ée]cart type|` +
		`suma|soma|somma|totale|totaal|m[eé]dia|promedio|gemiddelde|итого|среднее|合计|合計|平均)( (value|values|of .*|all .*))?$`)
	labelNoise = regexp.MustCompile(`\(.*\)|[.:=*]`)
	// A last row with one of these labels is a summary, whatever its numbers.
	plainLabels = []string{"total", "totals", "grand total", "sum", "mean", "average"}
)

// checkSummary refuses a row that was computed from the others. Since SD, MAX and Media are
// also places, most labels count only if the row's numbers or its gaps bear them out.
func (t *Table) checkSummary() error {
	s, last := t.scanner(place{}), len(t.rows)-1
	var labelled, columns []int // rows, and where their labels are
	for row := 0; row <= last; row++ {
		if row == summaryRows {
			row = max(row, len(t.rows)-summaryRows)
		}
		s.place = t.rows[row]
		cells, err := s.split(0)
		if err != nil {
			return err
		}
		if column := slices.IndexFunc(cells, func(cell string) bool { return cell != "" }); column >= 0 && summaryLabel.MatchString(labelOf(cells[column])) {
			labelled, columns = append(labelled, row), append(columns, column)
		}
	}
	for k, row := range labelled {
		s.place = t.rows[row]
		cells, _ := s.split(0) // it has been split before
		label := cells[columns[k]]
		if row == last && slices.Contains(plainLabels, labelOf(label)) || t.summarises(cells, columns[k], row, labelled) {
			return fmt.Errorf("line %d, column %d: %s looks like a summary of other rows; delete the line, or change the label if it is data",
				t.rows[row].line, columns[k]+1, formats.Quote(label))
		}
	}
	return nil
}

func labelOf(cell string) string {
	const longest = 60
	if len(cell) > longest || decimal.StartsAsNumber(cell) {
		return ""
	}
	return looseName(strings.ReplaceAll(labelNoise.ReplaceAllString(cell, ""), "-", " "))
}

// summarises reports whether a row's label stands in a column of numbers, or each of its
// numbers is a statistic of the rows without such labels: of them all, or of those above.
func (t *Table) summarises(cells []string, label, row int, labelled []int) bool {
	all, above, s := make([][]float64, len(cells)), make([]int, len(cells)), t.scanner(place{})
	others := 0
	for i, at := range t.rows {
		if slices.Contains(labelled, i) {
			continue
		}
		s.place, others = at, others+1
		other, _ := s.split(0) // findRows has reported any error
		for column, cell := range other {
			if x, kind := decimal.Parse(cell); kind.Numeric() {
				all[column] = append(all[column], x)
			}
			if i < row {
				above[column] = len(all[column])
			}
		}
	}
	if others < 2 {
		return false
	}
	matched := 0
	for column, cell := range cells {
		if _, kind := decimal.Parse(cell); !kind.Numeric() {
			continue
		}
		if !isStatistic(cell, all[column]) && !isStatistic(cell, all[column][:above[column]]) {
			return len(all[label]) == others
		}
		matched++
	}
	return matched > 0
}

// isStatistic reports whether a number is a usual statistic of x, to the digits that it is written with.
func isStatistic(cell string, x []float64) bool {
	if len(x) < 2 {
		return false
	}
	value, _ := decimal.Parse(cell)
	unit := 1.0
	if mark := strings.IndexAny(cell, ".,"); mark >= 0 {
		unit = math.Pow10(mark + 1 - len(cell))
	}
	sorted, n, variance := slices.Sorted(slices.Values(x)), float64(len(x)), stat.Variance(x, nil)
	low, high, median := sorted[0], sorted[len(x)-1], (sorted[(len(x)-1)/2]+sorted[len(x)/2])/2
	return slices.ContainsFunc([]float64{
		n, floats.Sum(x), stat.Mean(x, nil), median, low, high, high - low,
		variance, math.Sqrt(variance), math.Sqrt(variance / n), stat.PopVariance(x, nil), stat.PopStdDev(x, nil),
	}, func(statistic float64) bool { return math.Abs(statistic-value) <= unit/2+1e-12*math.Abs(value) })
}
