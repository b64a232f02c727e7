package page

import (
	"bufio"
	"cmp"
	_ "embed" // for the template
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"
	"sync"
)

// MaxMaps is the most maps that a page shows.
const MaxMaps = 12

// What else a page may hold. A mark takes up to 52 bytes, and a pixel of noise about one.
const (
	maxGroups   = 12 // each of profiles, fits, histograms and estimates
	maxRows     = 200
	maxWarnings = 50
	pagePixels  = 600_000
	imagePixels = 250_000
	pageMarks   = 10_000
	chartMarks  = 4000
)

//go:embed page.html
var source string

// layout is parsed on first use, so that other commands do not pay for it.
var layout = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Parse(source))
})

// view is what the template is given.
type view struct {
	Title, Subject, Verdict, Detail string
	Converged                       bool
	Warnings, Omitted, Findings     []string
	Figures                         []Figure
	Tables                          []table
	Sections                        []section
	Outlines                        []template.HTML // the coastlines, which the maps of a domain share
}

type section struct {
	Title  string
	Folded bool
	Notes  []string
	Tables []table
	Blocks [][]*chart // each starts on a new row
}

// Write writes the page of a run. Any number may be NaN or infinite, but it is an error if lengths
// disagree. Then nothing is written.
func Write(w io.Writer, r Run) error {
	if err := r.validate(); err != nil {
		return fmt.Errorf("drawing the report: %w", err)
	}
	v := &view{
		Title: r.Title, Subject: r.Subject, Converged: r.Converged, Detail: r.Detail,
		Figures: r.Figures, Findings: r.Findings, Tables: newTables(r.Tables...),
	}
	if r.Subject == "" {
		v.Subject, v.Title = cmp.Or(r.Title, "Report"), ""
	}
	if r.Converged {
		v.Verdict = "Converged"
	} else if r.Status != "" {
		v.Verdict = "Not converged: " + r.Status
	}
	// A summary's first line serves as the detail, without saying the verdict twice.
	for _, verdict := range []string{"Converged ", "Not converged "} {
		if rest, found := strings.CutPrefix(r.Detail, verdict); found && rest != "" && rest[0] >= 'a' && rest[0] <= 'z' {
			v.Detail = strings.ToUpper(rest[:1]) + rest[1:]
		}
	}
	v.Warnings = first(v, "warnings", r.Warnings, maxWarnings)
	v.draw(r)
	out := bufio.NewWriter(w)
	if err := layout().Execute(out, v); err != nil {
		return err
	}
	return out.Flush()
}

func (v *view) draw(r Run) {
	maps, fits := first(v, "maps", r.Maps, MaxMaps), first(v, "fits", r.Fits, maxGroups)
	images, marked := 0, len(fits)
	for _, m := range maps {
		images, marked = images+m.images(), marked+min(len(m.Stations), 1)
	}
	pixels, marks := min(pagePixels/max(images, 1), imagePixels), min(pageMarks/(2*max(marked, 1)), chartMarks)

	r.Cycles.Estimates = first(v, "estimates", r.Cycles.Estimates, maxGroups)
	v.add(section{Title: "Cycles", Blocks: [][]*chart{r.Cycles.charts()}})
	for _, m := range maps {
		if m.Domain == nil {
			m.Domain = aroundStations(m.Stations)
		}
		v.add(m.section(v.shareOutline(&m.Domain.frame), pixels, marks))
	}
	for _, p := range first(v, "states", r.Profiles, maxGroups) {
		v.add(section{Title: cmp.Or(p.Name, "State"), Notes: []string{p.Note}, Blocks: [][]*chart{p.charts()}})
	}
	for _, f := range fits {
		v.add(section{Title: cmp.Or(f.Name, "Fit"), Blocks: [][]*chart{f.charts(marks)}})
	}

	observations := section{Title: "Observations", Tables: newTables(r.Observations)}
	for _, d := range first(v, "groups' histograms", r.Departures, maxGroups) {
		observations.Blocks = append(observations.Blocks, d.charts())
	}
	v.add(observations)

	// When only a linear system is solved, the solver is what the reader came for.
	solver := section{Title: "The solver", Folded: r.Products == nil || !r.Products.workOnly, Tables: newTables(r.SolverTables...)}
	if charts := append(stepCharts(r.InitialCost, r.Steps), r.Products.charts()...); charts != nil {
		solver.Blocks, solver.Notes = [][]*chart{charts}, []string{r.SolverNote}
	}
	v.add(solver)
}

// add leaves out a section, or a part of one, that has nothing to show.
func (v *view) add(s section) {
	s.Blocks = slices.DeleteFunc(s.Blocks, func(charts []*chart) bool { return len(charts) == 0 })
	s.Notes = slices.DeleteFunc(s.Notes, func(note string) bool { return note == "" })
	if len(s.Blocks)+len(s.Tables)+len(s.Notes) > 0 {
		v.Sections = append(v.Sections, s)
	}
}

// shareOutline puts a frame's outline in the page once, and returns the elements that draw it on a map.
func (v *view) shareOutline(f *frame) string {
	if f.outline == "" {
		return ""
	}
	i := slices.Index(v.Outlines, f.outline)
	if i < 0 {
		i, v.Outlines = len(v.Outlines), append(v.Outlines, f.outline)
	}
	return fmt.Sprintf(`<use href="#outline%d" class="halo"/><use href="#outline%[1]d" class="coast"/>`, i)
}

// first returns at most n items, and has the page say if there were more.
func first[T any](v *view, what string, items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	v.Omitted = append(v.Omitted, fmt.Sprintf("Only the first %d of %d %s are shown.", n, len(items), what))
	return items[:n]
}
