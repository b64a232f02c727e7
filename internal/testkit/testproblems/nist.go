package testproblems

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// NIST is one nonlinear regression of the Statistical Reference Datasets.
type NIST struct {
	Name       string
	Formula    string // the file's model, without its error term
	Parameters []string
	Starts     [2][]float64
	Certified  []float64
	Deviations []float64 // certified standard deviations
	RSS        float64   // certified residual sum of squares

	Predictors []string
	Columns    map[string][]float64 // by predictor
	Y          []float64            // what Formula is fitted to: log y, if the model says so
}

// ReadNIST reads every .dat file in a folder, in order of name.
func ReadNIST(dir string) ([]NIST, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var problems []NIST
	for _, entry := range entries {
		name, ok := strings.CutSuffix(entry.Name(), ".dat")
		if !ok {
			continue
		}
		path := filepath.Join(dir, entry.Name())
		text, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		p := NIST{Name: name, Columns: map[string][]float64{}}
		if err := p.parse(string(text)); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		problems = append(problems, p)
	}
	if len(problems) == 0 {
		return nil, fmt.Errorf("%s holds no .dat files", dir)
	}
	return problems, nil
}

var (
	modelPattern     = regexp.MustCompile(`(?ms)^Model:.*?^ *(y|log\[y\]) *=(.*?)\+ *e\s*$`)
	parameterPattern = regexp.MustCompile(`(?m)^ *(b\d+) *=(.*)$`)
	summaryPattern   = regexp.MustCompile(`(?s)Residual Sum of Squares: *(\S+).*Number of Observations: *(\d+)`)
	tablePattern     = regexp.MustCompile(`(?ms)^Data: +y +(x[^\n]*)\n(.*)`)
)

func (p *NIST) parse(text string) error {
	model, summary := modelPattern.FindStringSubmatch(text), summaryPattern.FindStringSubmatch(text)
	table, parameters := tablePattern.FindStringSubmatch(text), parameterPattern.FindAllStringSubmatch(text, -1)
	if model == nil || summary == nil || table == nil || parameters == nil {
		return errors.New("not a NIST regression: it needs a model, parameters, a sum of squares and data")
	}
	p.Formula = strings.Join(strings.Fields(model[2]), " ")
	for _, line := range parameters {
		v, err := numbers(line[2], 4)
		if err != nil {
			return fmt.Errorf("parameter %s: %w", line[1], err)
		}
		p.Parameters = append(p.Parameters, line[1])
		p.Starts[0], p.Starts[1] = append(p.Starts[0], v[0]), append(p.Starts[1], v[1])
		p.Certified, p.Deviations = append(p.Certified, v[2]), append(p.Deviations, v[3])
	}
	totals, err := numbers(summary[1]+" "+summary[2], 2)
	if err != nil {
		return fmt.Errorf("sum of squares: %w", err)
	}
	p.RSS = totals[0]
	p.Predictors = strings.Fields(table[1])
	width := 1 + len(p.Predictors)
	cells, err := numbers(table[2], width*int(totals[1]))
	if err != nil {
		return fmt.Errorf("data: %w", err)
	}
	for ; len(cells) > 0; cells = cells[width:] {
		y := cells[0]
		if model[1] != "y" {
			y = math.Log(y)
		}
		p.Y = append(p.Y, y)
		for k, name := range p.Predictors {
			p.Columns[name] = append(p.Columns[name], cells[1+k])
		}
	}
	return nil
}

func numbers(text string, want int) ([]float64, error) {
	fields := strings.Fields(text)
	if len(fields) != want {
		return nil, fmt.Errorf("found %d numbers, not %d", len(fields), want)
	}
	values := make([]float64, want)
	for i, field := range fields {
		var err error
		if values[i], err = strconv.ParseFloat(field, 64); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// WriteRun writes data.csv and run.yaml, a fit from Starts[start], into dir, and
// returns the path of the run file. The column y holds p.Y.
func (p NIST) WriteRun(dir string, start int) (string, error) {
	var data, run strings.Builder
	fmt.Fprintf(&data, "y,%s\n", strings.Join(p.Predictors, ","))
	for i, y := range p.Y {
		fmt.Fprint(&data, y)
		for _, name := range p.Predictors {
			fmt.Fprintf(&data, ",%v", p.Columns[name][i])
		}
		fmt.Fprintln(&data)
	}
	fmt.Fprintln(&run, "parameters:")
	for j, name := range p.Parameters {
		fmt.Fprintf(&run, "  %s: %v\n", name, p.Starts[start][j])
	}
	fmt.Fprintf(&run, "observations:\n  - {file: data.csv, values: y, operator: {formula: %q}}\n", p.Formula)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	path := filepath.Join(dir, "run.yaml")
	return path, errors.Join(
		os.WriteFile(filepath.Join(dir, "data.csv"), []byte(data.String()), 0o666),
		os.WriteFile(path, []byte(run.String()), 0o666))
}

// Digits returns the log relative error: the number of digits in which got agrees
// with want, from 0 to the 11 that NIST certifies. The error from a want of 0 is
// absolute, and NaN agrees with nothing.
func Digits(got, want float64) float64 {
	miss := math.Abs(got - want)
	if want != 0 {
		miss /= math.Abs(want)
	}
	if !(miss < 1) {
		return 0
	}
	return min(11, -math.Log10(miss))
}

// WorstDigits returns the least of the [Digits] of each pair, and 0 if the lengths differ.
func WorstDigits(got, want []float64) float64 {
	if len(got) != len(want) {
		return 0
	}
	worst := 11.0
	for i := range want {
		worst = min(worst, Digits(got[i], want[i]))
	}
	return worst
}
