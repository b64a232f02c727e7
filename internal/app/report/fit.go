package report

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/trustvar/trustvar/internal/app/progress"
	"github.com/trustvar/trustvar/internal/message"
)

// byName is a JSON object that keeps the order of its keys.
type byName struct {
	names  []string
	values []float64 // nil if none is known
}

func (b byName) at(j int) float64 {
	if b.values == nil {
		return math.NaN()
	}
	return b.values[j]
}

func (b byName) MarshalJSON() ([]byte, error) {
	members := make([]string, len(b.names))
	for j, name := range b.names {
		member, err := json.Marshal(map[string]number{name: number(b.at(j))})
		if err != nil {
			return nil, err
		}
		members[j] = string(member[1 : len(member)-1])
	}
	return []byte("{" + strings.Join(members, ",") + "}"), nil
}

// uncertainty is what goes with the standard errors.
type uncertainty struct {
	Correlation      [][]number `json:"correlation"`
	DegreesOfFreedom int        `json:"degrees_of_freedom"`
	Scaled           bool       `json:"standard_errors_scaled"`
	Undetermined     []string   `json:"undetermined"`
	OnBounds         []string   `json:"on_bounds"`
}

// addFit adds the parameters, their uncertainties and the warnings about them.
func (r *Report) addFit() {
	d, names, u := &r.document, r.fit.names, r.fit.Uncertainty
	d.Parameters, d.StandardErrors = byName{names, r.fit.values}, byName{names: names}
	if moved := r.result.Moved; moved != nil {
		r.warn("the start was moved within the bounds, since it has %s outside them", r.components(moved))
	}
	if u == nil {
		return
	}
	d.StandardErrors.values = u.StandardErrors
	d.uncertainty = &uncertainty{DegreesOfFreedom: u.DegreesOfFreedom, Scaled: u.Scaled, Undetermined: []string{}, OnBounds: []string{}}
	for i := range names {
		row := make([]number, len(names))
		for j := range row {
			row[j] = number(u.Correlation.At(i, j))
		}
		d.Correlation = append(d.Correlation, row)
	}
	for _, j := range u.Undetermined {
		d.Undetermined = append(d.Undetermined, names[j])
	}
	if u.Undetermined != nil {
		r.warn("the data cannot determine %s: other values fit as well, so there is no standard error", r.fit.quoted(u.Undetermined))
	}
	var stopped []int
	for _, j := range u.OnBounds {
		d.OnBounds = append(d.OnBounds, names[j])
		if r.fit.bounds.Lower[j] < r.fit.bounds.Upper[j] { // else it is fixed on purpose
			stopped = append(stopped, j)
		}
	}
	if stopped != nil {
		r.warn("the fit ends with %s on a bound: there is no standard error there, and the others assume that the bound holds", r.fit.quoted(stopped))
	}
	if u.Scaled && u.DegreesOfFreedom == 0 {
		r.warn("no degrees of freedom are left to estimate the errors from: for standard errors, give more observations or a covariance")
	}
}

func (r *Report) warn(format string, args ...any) {
	r.document.Warnings = append(r.document.Warnings, fmt.Sprintf(format, args...))
}

// components names every parameter listed, but only the first of nameless components.
func (r *Report) components(indices []int) string {
	if r.run.Parameters == nil && len(indices) > 1 {
		return fmt.Sprintf("%s and %d more", r.run.Component(indices[0]), len(indices)-1)
	}
	var names []string
	for _, j := range indices {
		names = append(names, r.run.Component(j))
	}
	return strings.Join(names, ", ")
}

// quoted names some parameters.
func (p parameters) quoted(indices []int) string {
	var names []string
	for _, j := range indices {
		names = append(names, strconv.Quote(p.names[j]))
	}
	return strings.Join(names, ", ")
}

// writeFit writes the table of parameters, if there are any.
func (r *Report) writeFit(w io.Writer) error {
	d, names := &r.document, r.fit.names
	if names == nil {
		return nil
	}
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "parameter\tvalue\tstandard error")
	for j, name := range names {
		fmt.Fprintf(table, "%s\t%.10g\t%s\n", progress.Printable(name), r.fit.values[j], r.standardError(j))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if d.uncertainty == nil {
		_, err := fmt.Fprintln(w)
		return err
	}
	basis := "come from the covariances as given"
	if d.Scaled {
		basis = "are scaled by the residual variance"
	}
	fmt.Fprintf(w, "\nThe standard errors %s (%s of freedom).\n\n", basis, message.Plural(d.DegreesOfFreedom, "degree"))
	return r.writeCorrelations(w)
}

func (r *Report) standardError(j int) string {
	u, p := r.fit.Uncertainty, r.fit.bounds
	switch {
	case p.Lower != nil && p.Lower[j] == p.Upper[j]:
		return "fixed"
	case p.Lower != nil && r.fit.values[j] <= p.Lower[j]:
		return "on its lower bound"
	case p.Lower != nil && r.fit.values[j] >= p.Upper[j]:
		return "on its upper bound"
	case u != nil && slices.Contains(u.Undetermined, j):
		return "undetermined"
	case u == nil || math.IsNaN(u.StandardErrors[j]):
		return "unknown"
	}
	return fmt.Sprintf("%.4g", u.StandardErrors[j])
}

// writeCorrelations writes the lower triangle, for the parameters that have any.
func (r *Report) writeCorrelations(w io.Writer) error {
	const most = 12 // that fit across a terminal
	c := r.fit.Correlation
	var shown []int
	for j := range r.fit.names {
		if !math.IsNaN(c.At(j, j)) {
			shown = append(shown, j)
		}
	}
	if len(shown) < 2 {
		return nil
	}
	if len(shown) > most {
		_, err := fmt.Fprintf(w, "The correlations are in %s.\n\n", resultFile)
		return err
	}
	name := func(j int) string { return progress.Printable(r.fit.names[j]) }
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprint(table, "correlation")
	for _, j := range shown[:len(shown)-1] {
		fmt.Fprintf(table, "\t %s", name(j))
	}
	for k, i := range shown[1:] {
		fmt.Fprintf(table, "\n%s", name(i))
		for _, j := range shown[:k+1] {
			fmt.Fprintf(table, "\t% .4f", c.At(i, j))
		}
		if k+2 < len(shown) { // a column is aligned only through rows that have it
			fmt.Fprint(table, strings.Repeat("\t", len(shown)-k-2))
		}
	}
	fmt.Fprint(table, "\n\n")
	return table.Flush()
}
