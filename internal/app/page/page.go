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

	"github.com/trustvar/trustvar/assimilation"
)

// What a page may hold. A mark takes up to 52 bytes, and a pixel of noise about one.
const (
	maxGroups   = 12 // each of maps, profiles and fits
	maxRows     = 200
	maxWarnings = 50
	pagePixels  = 700_000
	imagePixels = 250_000
	pageMarks   = 16_000
	chartMarks  = 4000
)

//go:embed page.html
var source string

// layout is parsed on first use, so that other commands do not pay for it.
var layout = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("page").Funcs(template.FuncMap{
		"percent": percent,
		"down":    func(v float64) string { return percent(1 - v) },
	}).Parse(source))
})

// view is what the template is given.
type view struct {
	Title, Headline, Verdict, Detail string
	Warnings                         []string
	Figures                          []Figure
	Tables                           []table
	Sections                         []section
	Omitted                          []string
}

type section struct {
	Title  string
	Charts []*chart
}

// Write writes the page of a run. No value is an error, but an invalid grid is,
// and so are lengths that disagree. Then nothing is written.
func Write(w io.Writer, r Run) error {
	if err := r.validate(); err != nil {
		return fmt.Errorf("drawing the report: %w", err)
	}
	v := &view{Title: r.Title, Detail: r.Detail, Figures: r.Figures}
	switch {
	case r.Converged:
		v.Headline, v.Verdict = "Converged", "good"
	case r.Status != "":
		v.Headline, v.Verdict = "Not converged: "+r.Status, "bad"
	default:
		v.Headline, v.Title = cmp.Or(r.Title, "Report"), ""
	}
	// A summary's first line serves as the detail, without saying the headline twice.
	for _, verdict := range []string{"Converged ", "Not converged "} {
		if rest, found := strings.CutPrefix(r.Detail, verdict); found && rest != "" && rest[0] >= 'a' && rest[0] <= 'z' {
			v.Detail = strings.ToUpper(rest[:1]) + rest[1:]
		}
	}
	v.Warnings = first(v, "warnings", r.Warnings, maxWarnings)
	for _, t := range r.Tables {
		v.Tables = append(v.Tables, newTable(t))
	}
	if err := v.draw(r); err != nil {
		return fmt.Errorf("drawing the report: %w", err)
	}
	out := bufio.NewWriter(w)
	if err := layout().Execute(out, v); err != nil {
		return err
	}
	return out.Flush()
}

func (v *view) draw(r Run) error {
	add := func(title string, charts []*chart) {
		if len(charts) > 0 {
			v.Sections = append(v.Sections, section{title, charts})
		}
	}
	maps, fits := first(v, "maps", r.Maps, maxGroups), first(v, "fits", r.Fits, maxGroups)
	marked := len(fits)
	for _, m := range maps {
		marked += min(len(m.Stations), 1)
	}
	marks := min(pageMarks/(2*max(marked, 1)), chartMarks)

	add("Cycling", r.Cycles.charts())
	for _, m := range maps {
		charts, err := m.charts(min(pagePixels/(2*len(maps)), imagePixels), marks)
		if err != nil {
			return err
		}
		add(cmp.Or(m.Name, "Maps"), charts)
	}
	for _, p := range first(v, "states", r.Profiles, maxGroups) {
		add(cmp.Or(p.Name, "State"), p.charts())
	}
	for _, f := range fits {
		add(cmp.Or(f.Name, "Fit"), f.charts(marks))
	}
	add("Minimisation", stepCharts(r.InitialCost, r.Steps))
	add("Products in the conjugate gradients", r.Products.charts())
	return nil
}

// first returns at most n items, and has the page say if there were more.
func first[T any](v *view, what string, items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	v.Omitted = append(v.Omitted, fmt.Sprintf("Only the first %d of %d %s are shown.", n, len(items), what))
	return items[:n]
}

func (r Run) validate() error {
	for _, m := range r.Maps {
		points := len(m.Lat) * len(m.Lon)
		if m.Raster != nil {
			points = m.Raster.mesh.Len()
		} else if len(m.Lat)+len(m.Lon)+len(m.Analysis)+len(m.Increment)+len(m.Error) > 0 {
			if err := (assimilation.Grid{Lat: m.Lat, Lon: m.Lon}).Validate(); err != nil {
				return fmt.Errorf("map %q: %w", m.Name, err)
			}
		}
		if !agree(points, len(m.Analysis), len(m.Increment), len(m.Error)) {
			return fmt.Errorf("map %q: the grid is %d × %d, but the analysis has %d values, the increment %d and the error %d",
				m.Name, len(m.Lat), len(m.Lon), len(m.Analysis), len(m.Increment), len(m.Error))
		}
		if i := slices.IndexFunc(m.Stations, func(s Station) bool { return s.Use < Used || s.Use > Rejected }); i >= 0 {
			return fmt.Errorf("map %q: station %d has the unknown use %d", m.Name, i, m.Stations[i].Use)
		}
	}
	for _, p := range r.Profiles {
		if b, a, t := len(p.Background), len(p.Analysis), len(p.Truth); !agree(b, a, t) {
			return fmt.Errorf("state %q: the background has %d values, the analysis %d and the truth %d", p.Name, b, a, t)
		}
	}
	for _, f := range r.Fits {
		if x, d, res := len(f.X), len(f.Data), len(f.Residuals); !agree(x, d, res) {
			return fmt.Errorf("fit %q: there are %d values of x, %d data and %d residuals", f.Name, x, d, res)
		}
	}
	if b, a := len(r.Cycles.Background), len(r.Cycles.Analysis); !agree(b, a) {
		return fmt.Errorf("cycles: the background has %d errors and the analysis %d", b, a)
	}
	return nil
}

// agree reports whether the lengths that are not zero are equal.
func agree(lengths ...int) bool {
	longest := slices.Max(lengths)
	return !slices.ContainsFunc(lengths, func(n int) bool { return n != 0 && n != longest })
}

type table struct {
	Title, Note string
	Header      []cell
	Rows        [][]cell
}

type cell struct {
	Text    string
	Numeric bool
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
			digits := strings.TrimLeft(text, "+-−±. ")
			numeric[j] = numeric[j] || j > 0 && digits != "" && digits[0] >= '0' && digits[0] <= '9'
		}
	}
	cells := func(row []string) (cells []cell) {
		for j, text := range row {
			cells = append(cells, cell{text, numeric[j]})
		}
		return cells
	}
	out.Header = cells(t.Header)
	for _, row := range t.Rows {
		out.Rows = append(out.Rows, cells(row))
	}
	return out
}
