package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/progress"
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

	deviation float64 // of ChiSquare, if the covariances are right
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
	ratio, deviation := assimilation.Consistency(r.result.Cost, all.Used)
	all.ChiSquare, all.deviation = number(ratio), deviation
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

// writeControl tells of what was skipped, rejected and withheld.
func (r *Report) writeControl(w io.Writer) {
	for _, s := range r.document.Skipped {
		fmt.Fprintf(w, "Skipped:     %s of %s: %d above the table, %d of comment, %d empty\n",
			message.Plural(s.Titles+s.Comments+s.Empty, "line"), progress.Printable(s.File), s.Titles, s.Comments, s.Empty)
	}
	for k, g := range r.result.Groups {
		writeRejected(w, g)
		writeRejectedByBuddies(w, g)
		if s := r.document.Observations[k].Withheld; s != nil && s.Count > 0 {
			before := "background"
			if r.document.Background == nil {
				before = "start"
			}
			fmt.Fprintf(w, "Withheld:    %d in %s: RMS departure %.4g from the result, %.4g from the %s\n",
				s.Count, progress.Printable(g.Group.Name), s.Analysis.RMS, s.Background.RMS, before)
		}
	}
}

func writeRejected(w io.Writer, g experiment.GroupOutcome) {
	rows := worstRows(g, experiment.Rejected, experiment.Row.Deviations)
	if rows == nil {
		return
	}
	fmt.Fprintf(w, "Rejected:    %d in %s, all listed in %s; the worst:\n", len(rows), progress.Printable(g.Group.Name), observationsFile)
	for _, i := range rows[:min(len(rows), mostListed)] {
		row := g.Rows[i]
		fmt.Fprintf(w, "%s: %.6g departs by %.4g, or %.3g standard deviations\n", rowLabel(i, row), row.Value, row.Before, row.Deviations())
	}
}

func writeRejectedByBuddies(w io.Writer, g experiment.GroupOutcome) {
	rows := worstRows(g, experiment.RejectedByBuddies, func(row experiment.Row) float64 { return math.Abs(row.After) })
	if rows == nil {
		return
	}
	fmt.Fprintf(w, "Buddy check: %d rejected in %s, all listed in %s; the worst:\n", len(rows), progress.Printable(g.Group.Name), observationsFile)
	for _, i := range rows[:min(len(rows), mostListed)] {
		fmt.Fprintf(w, "%s: %.6g departs by %.4g from the analysis\n", rowLabel(i, g.Rows[i]), g.Rows[i].Value, g.Rows[i].After)
	}
}

// mostListed is how many rejected rows of a group the summary shows.
const mostListed = 5

// worstRows returns the rows that are left out for a reason, the largest in some size first.
func worstRows(g experiment.GroupOutcome, reason string, size func(experiment.Row) float64) (rows []int) {
	for i, row := range g.Rows {
		if row.LeftOut == reason {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return cmp.Compare(size(g.Rows[b]), size(g.Rows[a])) })
	return rows
}

func rowLabel(i int, row experiment.Row) string {
	label := fmt.Sprintf("               row %d", i)
	if !math.IsNaN(row.Lat) {
		label += fmt.Sprintf(" at %.5g, %.5g", row.Lat, row.Lon)
	}
	return label
}

// writeDiagnostics leaves fits to their standard errors.
func (r *Report) writeDiagnostics(w io.Writer) {
	d := r.document.Diagnostics
	if d == nil || d.Used == 0 || r.run.Parameters != nil {
		return
	}
	jq := ""
	if d.Jq != nil {
		jq = fmt.Sprintf(", Jq = %.5g", *d.Jq)
	}
	fmt.Fprintf(w, "Consistency: 2J/m = %.3g, from Jb = %.5g%s and Jo = %.5g; right covariances give 1 ± %.2g\n",
		d.ChiSquare, d.Jb, jq, d.Jo, d.deviation)
	for _, g := range r.document.Observations {
		if g.Desroziers != nil {
			fmt.Fprintf(w, "Desroziers:  %s\n", g.estimates())
		}
	}
	if s := d.Signal; s != nil {
		fmt.Fprintf(w, "Signal:      %.4g ± %.2g degrees of freedom in %s, found by %s and %s more\n", s.DegreesOfFreedom, s.StandardError,
			message.Plural(d.Used, "observation"), message.Plural(s.CGIterations, "CG iteration"), message.Plural(s.CovarianceProducts, "covariance product"))
	}
}

func (g group) estimates() string {
	return fmt.Sprintf("σo %s and σb %s in %s",
		estimate(g.Desroziers.Observation, g.Stated.Observation), estimate(g.Desroziers.Background, g.Stated.Background), progress.Printable(g.Name))
}

func estimate(found, stated number) string {
	text := strings.Replace(fmt.Sprintf("%.3g", found), "NaN", "unknown", 1)
	if !math.IsNaN(float64(stated)) {
		text += fmt.Sprintf(" (stated %.3g)", stated)
	}
	return text
}
