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
		Name: name, Units: name, Lat: spaced(60, -120/float64(side), side), Lon: spaced(0, 360/float64(side), side),
		Analysis: values(side * side), Increment: values(side * side),
	}
	r := Run{
		Title: name, Status: name, Detail: name, Warnings: []string{name}, Figures: []Figure{{name, name, name}},
		Tables:   []Table{{name, name, []string{name, name}, [][]string{{name, "1.5"}}}},
		Profiles: []Profile{{name, name, values(n), values(n), values(n), name}},
		Cycles:   Cycles{Units: name, Background: values(n), Analysis: values(n), SpinUp: n / 10},
		Fits:     []Fit{{Name: name, XLabel: name, YLabel: name, X: values(n), Data: values(n), Residuals: values(n)}},
		Products: &Recorder{}, InitialCost: value(),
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

func TestHeadline(t *testing.T) {
	for want, r := range map[string]Run{
		"Converged":              {Converged: true, Status: "converged"},
		"Not converged: stalled": {Status: "stalled"},
		"a.yaml":                 {Title: "a.yaml"},
		"Report":                 {},
	} {
		if text := render(t, r); !strings.Contains(text, "<h1>"+want+"</h1>") || strings.Contains(text, "<figure") {
			t.Errorf("%+v: want the headline %q and no chart", r, want)
		}
	}
}

func TestAwkwardValues(t *testing.T) {
	nan, inf := math.NaN(), math.Inf(1)
	broken := regexp.MustCompile(`="[^"]*(NaN|Inf|ZgotmplZ|%!)[^"]*"|\b[xy][12]?="(-\d[\d.]*|\d{4,}[\d.]*)%"`)
	images := regexp.MustCompile(`base64,[^"]*`)
	for _, values := range [][]float64{
		{0}, {5}, {-5}, {nan}, {inf}, {-inf}, {5e-324}, {math.MaxFloat64}, {0, 5e-324}, {1e-300, 1.001e-300},
		{1, math.Nextafter(1, 2)}, {1e9, 1e9 + 0.1}, {-math.MaxFloat64, math.MaxFloat64}, {0, 1e-300, nan, 1e300, inf, -1, -inf},
	} {
		for n, want := range map[int]int{1: 12, 7: 14} { // the first product has no inner solve and no rounding
			text := images.ReplaceAllString(render(t, everything("x", n, n, cycle(values...))), "")
			if bad := broken.FindString(text); bad != "" {
				t.Errorf("%d of %v: the page has %.80s", n, values, bad)
			}
			if got := strings.Count(text, "<figure"); got != want {
				t.Errorf("%d of %v: %d charts, want %d", n, values, got, want)
			}
		}
	}
}

func TestLargeRunIsThinnedAndSaysSo(t *testing.T) {
	one := everything("x", 1000, 100_000, noise())
	many := everything("x", 300, 5000, noise())
	many.Maps, many.Fits, many.Profiles = slices.Repeat(many.Maps, 30), slices.Repeat(many.Fits, 30), slices.Repeat(many.Profiles, 30)
	many.Tables[0].Rows = slices.Repeat(many.Tables[0].Rows, 1000)
	for _, c := range []struct {
		run  Run
		says []string
	}{
		{one, []string{"1000 × 1000 grid is sampled", "of the 33334 used are drawn", "of 100000 in all", "stretches of its 100000 points"}},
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
		`map "T": the grid is 2 × 2`: {Maps: []Map{{Name: "T", Lat: two, Lon: two, Increment: three}}},
		`map "U"`:                    {Maps: []Map{{Name: "U", Analysis: three}}},
		`map "V"`:                    {Maps: []Map{{Name: "V", Lat: []float64{1, 1}, Lon: two}}},
		"station 0":                  {Maps: []Map{{Stations: []Station{{Use: 7}}}}},
		`state "s"`:                  {Profiles: []Profile{{Name: "s", Analysis: two, Truth: three}}},
		`fit "f"`:                    {Fits: []Fit{{Name: "f", X: two, Residuals: three}}},
		"cycles":                     {Cycles: Cycles{Background: two, Analysis: three}},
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
