package page

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

func render(t testing.TB, r Run) string {
	t.Helper()
	var text strings.Builder
	if err := Write(&text, r); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func spaced(from, step float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = from + step*float64(i)
	}
	return x
}

// everything is a run with every part: a grid of side × side, and n of all else.
func everything(name string, side, n int, value func() float64) Run {
	values := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = value()
		}
		return x
	}
	random := rand.New(rand.NewPCG(1, 2))
	m := Map{
		Name: name, Units: name, Note: name, Domain: OnGrid(spaced(60, -120/float64(side), side), spaced(0, 360/float64(side), side)),
		Background: values(side * side), Analysis: values(side * side), Truth: values(side * side), Error: values(side * side),
	}
	table := Table{name, name, []string{name, name}, [][]string{{name, "0.5"}}, true}
	r := Run{
		Title: name, Subject: name, Status: name, Detail: name, Warnings: []string{name}, Findings: []string{name}, Figures: []Figure{{name, name, name, true}},
		Tables: []Table{table}, Observations: table, SolverTables: []Table{table}, SolverNote: name,
		Profiles: []Profile{{Name: name, Units: name, Note: name, Label: name, Background: values(n), Analysis: values(n), Truth: values(n), Error: values(n)}},
		Cycles: Cycles{
			Units: name, Background: values(n), Analysis: values(n), Spread: values(n), Before: values(n), After: values(n),
			Estimates: []Estimate{{name, values(n), values(n)}}, BurnIn: n / 10,
		},
		Fits: []Fit{{
			Name: name, XLabel: name, X: values(n), Data: values(n), Residuals: values(n), Sigma: values(n), Curve: Curve{spaced(0, 1/float64(n), n), values(n), values(n)},
		}},
		Departures: []Departures{{name, name, byUse{values(n), values(n / 5), values(n / 9)}, byUse{values(n), values(n / 5), values(n / 9)}, name, name}},
		Products:   &Recorder{}, InitialCost: value(),
	}
	for i := range n {
		m.Stations = append(m.Stations, Station{60 - 100*random.Float64(), 360 * random.Float64(), value(), value(), Use(i % 3)})
		r.Steps = append(r.Steps, trustregion.Iteration{Outcome: trustregion.Outcome(i % 3), Cost: value(), Radius: value(), Step: value()})
		r.Products.Product(subproblem.Iteration{Index: 1 + i%7, Requested: value(), Product: operators.Report{
			Omega: value(), Cost: operators.Cost{Products: 6, Inner: i % 5, Single: i % 3, Half: i % 2},
		}})
	}
	r.Maps = []Map{m}
	return r
}

func noise() func() float64 { return rand.New(rand.NewPCG(3, 4)).NormFloat64 }

func cycle(values ...float64) func() float64 {
	i := -1
	return func() float64 { i++; return values[i%len(values)] }
}

// allCharts is how many everything has: of cycles, maps, profiles, the fit, histograms, steps and products.
const allCharts = 3 + 8 + 2 + 2 + 2 + 2 + 3

func TestHeading(t *testing.T) {
	for want, r := range map[string]Run{
		"<b>Converged</b> · After 2 s":  {Converged: true, Status: "converged", Detail: "Converged after 2 s"},
		"<b>Not converged: stalled</b>": {Status: "stalled"},
		"<h1>Fit</h1>":                  {Title: "a.yaml", Subject: "Fit"},
		"<h1>a.yaml</h1>":               {Title: "a.yaml"},
		"<h1>Report</h1>":               {},
	} {
		if text := render(t, r); !strings.Contains(text, want) || strings.Contains(text, "<figure") || strings.Contains(text, "<details") {
			t.Errorf("%+v: want %q, and no chart or section", r, want)
		}
	}
}

func TestTheSolverComesLastAndFolded(t *testing.T) {
	science, solver, _ := strings.Cut(render(t, everything("x", 5, 30, noise())), "<details><summary>The solver")
	if strings.Contains(science, "Trust region") || !strings.Contains(solver, "Trust region") || strings.Count(solver, "<figure") != 5 {
		t.Errorf("%d charts come before the fold, and %d in it", strings.Count(science, "<figure"), strings.Count(solver, "<figure"))
	}
}

func TestChartsWithNothingToShowAreLeftOut(t *testing.T) {
	same, zero, products := []float64{1, 2, 3, 4}, make([]float64, 30), &Recorder{}
	for i := range 5 {
		products.Product(subproblem.Iteration{Index: i + 1, Requested: 0.1, Product: operators.Report{Cost: operators.Cost{Products: 2}}})
	}
	text := render(t, Run{
		Maps:       []Map{{Units: "K", Domain: OnGrid(same[:2], same[2:]), Background: same, Analysis: same, Stations: []Station{{Lat: 50}}}},
		Profiles:   []Profile{{Background: same, Analysis: same}},
		Fits:       []Fit{{X: same, Data: same, Residuals: zero[:4]}},
		Cycles:     Cycles{Background: same[:1], Analysis: same[:1]},
		Departures: []Departures{{After: byUse{same}}, {After: byUse{zero}}},
		Steps:      make([]trustregion.Iteration, 1), InitialCost: 1, Products: products,
	})
	if titles := regexp.MustCompile(`<h3>.*</h3>`).FindAllString(text, -1); strings.Join(titles, "") != "<h3>Analysis</h3><h3>Values</h3><h3>Data and fit</h3>" {
		t.Errorf("the charts are %v", titles)
	}
	if !strings.Contains(text, "Increment is 0 K everywhere.") {
		t.Error("the page does not say that the increment is zero")
	}
}

func TestAwkwardValues(t *testing.T) {
	testenv.Slow(t)
	nan, inf := math.NaN(), math.Inf(1)
	broken := regexp.MustCompile(`="[^"]*(NaN|Inf|ZgotmplZ|%!)[^"]*"|\b[xy][12]?="(-\d[\d.]*|\d{4,}[\d.]*)%"`)
	images := regexp.MustCompile(`base64,[^"]*`)
	for _, values := range [][]float64{
		{0}, {5}, {-5}, {nan}, {inf}, {-inf}, {5e-324}, {math.MaxFloat64}, {0, 5e-324}, {1e-300, 1.001e-300},
		{1, math.Nextafter(1, 2)}, {1e9, 1e9 + 0.1}, {-math.MaxFloat64, math.MaxFloat64}, {0, 1e-300, nan, 1e300, inf, -1, -inf},
	} {
		for _, n := range []int{1, 20} {
			r := everything("x", min(n, 3), n, cycle(values...))
			if bad := broken.FindString(images.ReplaceAllString(render(t, r), "")); bad != "" {
				t.Errorf("%d of %v: the page has %.80s", n, values, bad)
			}
		}
	}
}

func TestLargeRunIsThinnedAndSaysSo(t *testing.T) {
	testenv.Slow(t)
	one := everything("x", 1000, 100_000, noise())
	many := everything("x", 300, 5000, noise())
	many.Maps, many.Fits, many.Profiles = slices.Repeat(many.Maps, 30), slices.Repeat(many.Fits, 30), slices.Repeat(many.Profiles, 30)
	many.Tables[0].Rows = slices.Repeat(many.Tables[0].Rows, 1000)
	for _, c := range []struct {
		run  Run
		says []string
	}{
		{one, []string{"1000 × 1000 grid is sampled", "of the 33334 used are drawn", "largest of 256 consecutive products", "stretches of its 100000 points"}},
		{many, []string{"first 12 of 30 maps", "first 12 of 30 fits", "first 12 of 30 states", "first 200 of 1000 rows"}},
	} {
		text := render(t, c.run)
		t.Logf("%d bytes", len(text))
		if len(text) > 2<<20 {
			t.Errorf("the page has %d bytes", len(text))
		}
		for _, want := range c.says {
			if !strings.Contains(text, want) {
				t.Errorf("the page does not say %q", want)
			}
		}
	}
}

func TestSameRunSamePage(t *testing.T) {
	r := everything("x", 5, 50, noise())
	if first := render(t, r); first != render(t, r) || first != render(t, everything("x", 5, 50, noise())) {
		t.Error("the pages differ")
	}
}

func TestInconsistentRun(t *testing.T) {
	two, three := []float64{1, 2}, []float64{1, 2, 3}
	for want, r := range map[string]Run{
		`map "T": a series has 3 values instead of 4`: {Maps: []Map{{Name: "T", Domain: OnGrid(two, two), Error: three}}},
		`map "U"`:   {Maps: []Map{{Name: "U", Analysis: three}}},
		"station 0": {Maps: []Map{{Stations: []Station{{Use: 7}}}}},
		`state "s"`: {Profiles: []Profile{{Name: "s", Analysis: two, Truth: three}}},
		`fit "f"`:   {Fits: []Fit{{Name: "f", X: two, Residuals: three}}},
		"cycles":    {Cycles: Cycles{Background: two, Analysis: three}},
	} {
		var text strings.Builder
		if err := Write(&text, r); err == nil || !strings.Contains(err.Error(), want) || text.Len() > 0 {
			t.Errorf("got %v and %d bytes, want an error with %q", err, text.Len(), want)
		}
	}
}

func TestWriteError(t *testing.T) {
	r, w := io.Pipe()
	if err := errors.Join(r.Close(), Write(w, Run{})); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func BenchmarkWrite(b *testing.B) {
	large := everything("x", 1000, 100_000, noise())
	small := everything("x", 40, 40, noise())
	noMaps := small
	noMaps.Maps = nil
	for name, r := range map[string]Run{"large": large, "small": small, "small without maps": noMaps} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				render(b, r)
			}
		})
	}
}
