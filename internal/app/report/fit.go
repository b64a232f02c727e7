package report

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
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

// uncertainty is the part of result.json that says how to read the standard errors.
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

// components names some components of the state: all if they are parameters, and else the first with a count.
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
