package report

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/message"
)

// diagnostics says whether the covariances of an analysis suit its data.
type diagnostics struct {
	Jb        number  `json:"jb"`
	Jq        *number `json:"jq,omitempty"`
	Jo        number  `json:"jo"`
	Used      int     `json:"used"`
	ChiSquare number  `json:"two_j_over_m"`
	Signal    *signal `json:"signal,omitempty"`
}

type signal struct {
	DegreesOfFreedom   number `json:"degrees_of_freedom"`
	StandardError      number `json:"standard_error"`
	CGIterations       int    `json:"cg_iterations"`
	CovarianceProducts int    `json:"covariance_products"`
}

type groupDiagnostics struct {
	Stated     sigmas  `json:"stated"`
	Desroziers *sigmas `json:"desroziers,omitempty"`
	Signal     *number `json:"signal,omitempty"`
}

// sigmas are root mean squares over the rows used.
type sigmas struct {
	Observation number `json:"sigma_o"`
	Background  number `json:"sigma_b"`
}

type withheld struct {
	Count      int     `json:"count"`
	Background *spread `json:"background,omitempty"`
	Analysis   *spread `json:"analysis,omitempty"`
}

type skipped struct {
	File     string `json:"file"`
	Titles   int    `json:"titles"`
	Comments int    `json:"comments"`
	Empty    int    `json:"empty"`
}

func (r *Report) addDiagnostics() {
	d := &r.document
	if err := r.result.DiagnosticError; err != nil {
		for cause := range strings.SplitSeq(err.Error(), "\n") {
			r.warn("a diagnostic is left out, which does not affect the solution: %s", cause)
		}
	}
	for _, s := range r.run.Skipped {
		d.Skipped = append(d.Skipped, skipped{s.Path, s.Titles, s.Comments, s.Empty})
	}
	for k, g := range r.result.Groups {
		if g.Group.Withhold != nil {
			d.Observations[k].Withheld = newWithheld(g)
		}
	}
	if d.Background == nil {
		return
	}
	all := &diagnostics{Jb: d.Background.Cost}
	if d.ModelError != nil {
		all.Jq = &d.ModelError.Cost
	}
	for k, g := range r.result.Groups {
		out := &d.Observations[k]
		out.groupDiagnostics = r.diagnose(g)
		all.Jo, all.Used = all.Jo+out.Cost, all.Used+out.Used
	}
	ratio, _ := assimilation.Consistency(r.result.Cost, all.Used)
	all.ChiSquare = number(ratio)
	if s := r.result.Signal; s != nil {
		all.Signal = &signal{number(s.Total), number(s.Error), s.Counts.CGIterations, s.Counts.Cost.Inner}
	}
	d.Diagnostics = all
}

func newWithheld(g experiment.GroupOutcome) *withheld {
	departures := g.Departures(experiment.Withheld)
	if departures == nil {
		return &withheld{}
	}
	before, after := spreads(departures)
	return &withheld{len(departures), &before, &after}
}

func (r *Report) diagnose(g experiment.GroupOutcome) *groupDiagnostics {
	encode := func(s assimilation.Sigmas) sigmas { return sigmas{number(s.Observation), number(s.Background)} }
	estimated, stated := assimilation.Desroziers(g.Departures(""))
	out := &groupDiagnostics{Stated: encode(stated)}
	if r.run.Initial == nil { // else the first departures are not the background's
		out.Desroziers = new(encode(estimated))
	}
	if r.result.Signal != nil {
		out.Signal = new(number(g.Signal))
	}
	return out
}

// writeDiagnostics leaves the signal and Desroziers' estimates out of a fit, which has standard errors instead.
func (r *Report) writeDiagnostics(w io.Writer) {
	d := r.document.Diagnostics
	if c := r.consistency(); c != nil {
		fmt.Fprintf(w, "Consistency: %s = %s", c.name, c.text())
		if r.run.Parameters == nil {
			fmt.Fprintf(w, ", from %s", d.terms())
		}
		fmt.Fprintf(w, "; %s\n", c.verdict())
		for _, sentence := range c.advice() {
			fmt.Fprintf(w, "%s%s\n", indent, sentence)
		}
	}
	if d == nil || d.Used == 0 || r.run.Parameters != nil {
		return
	}
	for _, g := range r.document.Observations {
		if g.Desroziers != nil {
			fmt.Fprintf(w, "Desroziers:  %s\n", g.estimates())
		}
	}
	if d.Signal != nil {
		fmt.Fprintf(w, "Signal:      %v degrees of freedom from %s\n", d.Signal, message.Plural(d.Used, "observation"))
	}
}

func (d *diagnostics) terms() string {
	if d.Jq != nil {
		return fmt.Sprintf("Jb = %.5g, Jq = %.5g and Jo = %.5g", d.Jb, *d.Jq, d.Jo)
	}
	return fmt.Sprintf("Jb = %.5g and Jo = %.5g", d.Jb, d.Jo)
}

func (s *signal) String() string {
	if !(s.StandardError > 0) {
		return short(s.DegreesOfFreedom)
	}
	value, standardError := matchDigits(float64(s.DegreesOfFreedom), float64(s.StandardError))
	return value + " ± " + standardError
}

func (g group) estimates() string {
	return fmt.Sprintf("σo %s and σb %s in %s",
		estimate(g.Desroziers.Observation, g.Stated.Observation), estimate(g.Desroziers.Background, g.Stated.Background), message.Name(g.Name))
}

func estimate(found, stated number) string {
	text := strings.Replace(fmt.Sprintf("%.3g", found), "NaN", "unknown", 1)
	if !math.IsNaN(float64(stated)) {
		text += fmt.Sprintf(" (stated %.3g)", stated)
	}
	return text
}
