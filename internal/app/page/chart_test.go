package page

import (
	"encoding/base64"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

func labels(a axis) string {
	var all []string
	for _, t := range a.Ticks {
		all = append(all, t.Label)
	}
	return strings.Join(all, " ")
}

func TestTicks(t *testing.T) {
	for want, a := range map[string]axis{
		"−0.2 −0.1 0 0.1 0.2 0.3": linearAxis("", []float64{-0.2, 0.3}),
		"1000.0 1000.5 1001.0":    linearAxis("", []float64{1000, 1001.3}),
		"0 1×10⁻⁸ 2×10⁻⁸ 3×10⁻⁸":  linearAxis("", []float64{0, 3.3e-8}),
		"10⁻² 10⁻¹ 10⁰ 10¹":       logAxis("", []float64{0, 0.02, 7, math.Inf(1)}),
		"0 1":                     countAxis("", 0, 1),
	} {
		if got := labels(a); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// A bump in the field, and a station on it, must both appear where the axes say.
func TestMapGeometry(t *testing.T) {
	for name, c := range map[string]struct {
		lat, lon []float64
		i, j     int     // of the bump
		x, y     float64 // where it belongs
		ticks    string
	}{
		"regional":      {spaced(20, 5, 5), spaced(-100, 10, 5), 3, 1, 0.25, 0.75, "100°W 90°W 80°W 70°W 60°W"},
		"both reversed": {spaced(40, -5, 5), spaced(300, -10, 5), 1, 3, 0.25, 0.75, "100°W 90°W 80°W 70°W 60°W"},
		"date line":     {spaced(-20, 5, 5), []float64{160, 170, -180, -170, -160}, 1, 3, 0.75, 0.25, "160°E 170°E 180° 170°W 160°W"},
		"uneven":        {[]float64{0, 1, 2, 3, 10}, []float64{0, 7, 8, 9, 10}, 2, 2, 0.8, 0.2, "0° 2°E 4°E 6°E 8°E 10°E"},
		"global":        {spaced(90, -30, 7), spaced(0, 30, 12), 2, 11, 11.0 / 12, 2.0 / 3, "0° 60°E 120°E 180° 120°W 60°W 0°"},
	} {
		m := Map{Lat: c.lat, Lon: c.lon, Increment: make([]float64, len(c.lat)*len(c.lon))}
		m.Increment[c.i*len(c.lon)+c.j] = 1
		m.Stations = []Station{{Lat: c.lat[c.i], Lon: c.lon[c.j] - 360}, {Lat: 91}}
		charts, err := m.charts(imagePixels, chartMarks)
		if err != nil {
			t.Fatal(err)
		}
		if got := labels(charts[0].X); got != c.ticks {
			t.Errorf("%s: the longitudes are %q", name, got)
		}
		_, data, _ := strings.Cut(string(charts[0].Image), ",")
		img, err := png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(data)))
		if err != nil {
			t.Fatal(err)
		}
		size := img.Bounds().Size()
		at := func(x, y float64) (r, b uint32) {
			r, _, b, _ = img.At(int(x*float64(size.X)), int((1-y)*float64(size.Y))).RGBA()
			return r >> 8, b >> 8
		}
		if r, b := at(c.x, c.y); r > 140 || r < 2*b {
			t.Errorf("%s: the bump has red %d and blue %d, and is not dark red", name, r, b)
		}
		if r, b := at(1-c.x, 1-c.y); r != 247 || b != 247 {
			t.Errorf("%s: zero has red %d and blue %d", name, r, b)
		}
		want := `x="` + percent(c.x) + `" y="` + percent(1-c.y) + `"`
		if marks := string(charts[1].Marks()); !strings.Contains(marks, want) || !slices.Contains(charts[1].Notes, "Not on the map: 1.") {
			t.Errorf("%s: the stations are %s, with the notes %q; want one at %s", name, marks, charts[1].Notes, want)
		}
	}
}

func TestStationsAloneAcrossTheDateLine(t *testing.T) {
	f := stationFrame([]Station{{Lat: 0, Lon: 170}, {Lat: 10, Lon: -170}, {Lat: math.NaN()}})
	if got := labels(f.x); got != "170°E 175°E 180° 175°W 170°W" {
		t.Errorf("the longitudes are %q", got)
	}
}

func TestThinningKeepsAnOutlier(t *testing.T) {
	const n, outlier = 50_000, 31_337
	points, next := make([]point, n), noise()
	for i := range points {
		points[i] = point{float64(i) / n, 0.3 + next()/50, i}
	}
	points[outlier].y = 0.95
	for name, kept := range map[string][]point{"envelope": envelope(points, 250), "separate": separate(points, 500)} {
		if len(kept) > 500 || len(kept) < 250 || !slices.Contains(kept, points[outlier]) {
			t.Errorf("%s keeps %d points; want up to 500, with the outlier", name, len(kept))
		}
	}
}

func TestRecorderLosesNoProduct(t *testing.T) {
	for _, n := range []int{1, maxBins, maxBins + 1, 100_000} {
		var r Recorder
		for i := range n {
			r.Product(subproblem.Iteration{Index: i + 1, Requested: float64(i), Product: operators.Report{
				Omega: float64(n - i), Cost: operators.Cost{Products: 10, Inner: 7, Single: 3, Half: 2},
			}})
		}
		seen := 0
		for i, b := range r.bins {
			k := min(1<<r.merges, n-seen)
			want := bin{k, 1 - min(i, 1), float64(seen + k - 1), float64(n - seen), 7 * k, 5 * k, 3 * k, 2 * k}
			if b != want {
				t.Fatalf("%d products: bin %d is %+v, want %+v", n, i, b, want)
			}
			seen += k
		}
		if seen != n || len(r.bins) > maxBins {
			t.Errorf("%d products: %d are in %d bins", n, seen, len(r.bins))
		}
	}
}
