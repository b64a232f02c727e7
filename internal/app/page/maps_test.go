package page

import (
	"encoding/base64"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func every(int) bool { return true }

// drawBump maps an increment that is 1 at one point and 0 at the others, and some stations.
func drawBump(d *Domain, point int, stations ...Station) (increment, departures *chart) {
	m := Map{Domain: d, Background: make([]float64, d.points), Analysis: make([]float64, d.points), Stations: stations}
	m.Analysis[point] = 1
	s := m.section("", 100_000, chartMarks)
	if len(stations) == 0 {
		return s.Blocks[0][1], nil
	}
	return s.Blocks[0][1], s.Blocks[2][0]
}

func colourAt(c *chart, p point) color.NRGBA {
	_, data, _ := strings.Cut(string(c.Image), ",")
	img := testkit.Must(png.Decode(base64.NewDecoder(base64.StdEncoding, strings.NewReader(data))))
	size := img.Bounds().Size()
	return color.NRGBAModel.Convert(img.At(int(p.x*float64(size.X)), int((1-p.y)*float64(size.Y)))).(color.NRGBA)
}

func isDarkRed(c color.NRGBA) bool { return c.R < 200 && int(c.R) > 2*int(c.B) }

// A bump in the field, and a station on it, must both appear where the axes say.
func TestGridGeometry(t *testing.T) {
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
		"global":        {spaced(90, -30, 7), spaced(0, 30, 12), 2, 11, 11.0 / 12, 2.0 / 3, "0° 90°E 180° 90°W 0°"},
	} {
		increment, departures := drawBump(OnGrid(c.lat, c.lon), c.i*len(c.lon)+c.j, Station{Lat: c.lat[c.i], Lon: c.lon[c.j] - 360}, Station{Lat: 91})
		if got := labels(increment.X); got != c.ticks {
			t.Errorf("%s: the longitudes are %q", name, got)
		}
		if bump, zero := colourAt(increment, point{x: c.x, y: c.y}), colourAt(increment, point{x: 1 - c.x, y: 1 - c.y}); !isDarkRed(bump) || zero.R != 247 || zero.B != 247 {
			t.Errorf("%s: the bump is %v, and zero is %v", name, bump, zero)
		}
		want := `x="` + percent(c.x) + `" y="` + percent(1-c.y) + `"`
		if marks := string(departures.Marks()); !strings.Contains(marks, want) || !slices.Contains(departures.Notes, "Not on the map: 1.") {
			t.Errorf("%s: the stations are %s, with the notes %q; want one at %s", name, marks, departures.Notes, want)
		}
	}
}

// Each mesh has 21 columns and 11 rows of square cells, and should look so, with the bump where it is in its array.
func TestAProjectedMeshFillsItsMap(t *testing.T) {
	testenv.Slow(t)
	earth, x, y := globe.Ellipsoid{A: 6371e3}, spaced(-1e6, 1e5, 21), spaced(-5e5, 1e5, 11)
	for name, m := range map[string]*globe.Mesh{
		"Lambert":    testkit.Must(globe.Projected(earth.LambertConformal(50, 180, 45, 55), x, y)),
		"north pole": testkit.Must(globe.Projected(earth.Stereographic(90, -45, 1), x, y)),
		"south pole": testkit.Must(globe.Projected(earth.Stereographic(-90, 0, 1), x, y)),
		"rotated":    testkit.Must(globe.Rotated(globe.Pole{Lat: 37.5, Lon: 177.5}, spaced(-5, 1, 11), spaced(-10, 1, 21))),
	} {
		d := OnMesh(m, every)
		increment, _ := drawBump(d, 8*21+5)
		lat, lon := m.At(8*21 + 5)
		p, _ := d.locate(Station{Lat: lat, Lon: lon})
		if math.Abs(d.aspect()-2) > 0.06 || math.Hypot(p.x-0.25, p.y-0.8) > 0.02 || !isDarkRed(colourAt(increment, p)) {
			t.Errorf("%s: the aspect is %.3f, and the bump at %v is %v", name, d.aspect(), p, colourAt(increment, p))
		}
		if len(d.x.Ticks) < 2 || len(d.y.Ticks) < 1 {
			t.Errorf("%s: the ticks are %q and %q", name, labels(d.x), labels(d.y))
		}
	}
}

func TestAPolarCapIsRound(t *testing.T) {
	d := OnGrid(spaced(60, 5, 7), spaced(0, 10, 36))
	increment, _ := drawBump(d, 3*36+9)
	east, _ := d.locate(Station{Lat: 75, Lon: 90})
	greenwich, _ := d.locate(Station{Lat: 60})
	if !(math.Abs(d.aspect()-1) <= 1e-6 && math.Hypot(greenwich.x-0.5, greenwich.y) <= 1e-6 && math.Hypot(east.x-0.746, east.y-0.5) <= 1e-3) {
		t.Errorf("the aspect is %v; Greenwich is at %v, and 90°E at %v", d.aspect(), greenwich, east)
	}
	if bump, corner := colourAt(increment, east), colourAt(increment, point{x: 0.02, y: 0.02}); !isDarkRed(bump) || corner.A != 0 {
		t.Errorf("the bump is %v, and the corner %v", bump, corner)
	}
}

func TestAnUnstructuredMeshAcrossTheDateLine(t *testing.T) {
	var lat, lon []float64
	for i := range 100 {
		lat, lon = append(lat, float64(i/10)-4.5), append(lon, math.Remainder(175.5+float64(i%10), 360))
	}
	// The last point is missing, and has a made-up position.
	m := testkit.Must(globe.Unstructured(append(lat, 0), append(lon, 0), 100))
	if d := OnMesh(m, func(i int) bool { return i < 100 }); d.x.lo != 175.5 || d.x.hi != 184.5 || d.aspect() != 1 {
		t.Errorf("it runs from %v to %v, with the aspect %v", d.x.lo, d.x.hi, d.aspect())
	}
}

func TestAPlaneHasItsOwnAxesAndNoCoast(t *testing.T) {
	d := OnPlane(Axis{"y (km)", spaced(50, -10, 5)}, Axis{"x (km)", spaced(-10, 20, 5)})
	increment, _ := drawBump(d, 1*5+1)
	if d.outline != "" || d.aspect() != 2 || increment.X.Label != "x (km)" || !isDarkRed(colourAt(increment, point{x: 0.25, y: 0.75})) {
		t.Errorf("the aspect is %v, the label %q and the outline %.20q", d.aspect(), increment.X.Label, d.outline)
	}
}

func TestStationsAloneAcrossTheDateLine(t *testing.T) {
	d := aroundStations([]Station{{Lat: 0, Lon: 170}, {Lat: 10, Lon: -170}, {Lat: math.NaN()}})
	if got := labels(d.x); got != "170°E 175°E 180° 175°W 170°W" {
		t.Errorf("the longitudes are %q", got)
	}
}

// shoreDistance reads a domain's coastlines back, and returns the distance of the nearest from a position,
// as a share of the map's side.
func shoreDistance(d *Domain, lat, lon float64) float64 {
	to, _ := d.locate(Station{Lat: lat, Lon: lon})
	_, data, _ := strings.Cut(string(d.outline), `class="shore" transform="scale(0.5)" d="`)
	least := math.Inf(1)
	for line := range strings.SplitSeq(strings.TrimSuffix(data, `"/>`), "M") {
		var at [2]float64
		for i, word := range strings.Fields(strings.NewReplacer("l", " ", "-", " -").Replace(line)) {
			if at[i%2] += testkit.Must(strconv.ParseFloat(word, 64)) / penSide; i%2 == 1 {
				least = min(least, math.Hypot(at[0]-to.x, 1-at[1]-to.y))
			}
		}
	}
	return least
}

func TestCoastsAreInPlaceAndOnlyThoseShownAreCarried(t *testing.T) {
	rotated := testkit.Must(globe.Rotated(globe.Pole{Lat: 37.5, Lon: 177.5}, spaced(-5, 1, 11), spaced(-6, 1, 11)))
	for name, d := range map[string]*Domain{
		"Britain": OnGrid(spaced(49, 1, 11), spaced(349, 1, 15)),
		"global":  OnGrid(spaced(-90, 10, 19), spaced(0, 10, 36)),
		"rotated": OnMesh(rotated, every),
	} {
		if landsEnd, birmingham := shoreDistance(d, 50.07, -5.72), shoreDistance(d, 52.5, -1.9); !(landsEnd <= 0.004) || birmingham < 2*landsEnd || len(d.outline) > 60_000 {
			t.Errorf("%s: in %d bytes, Land's End is %.4f from the coast, and Birmingham %.4f", name, len(d.outline), landsEnd, birmingham)
		}
	}
	if sahara := OnGrid(spaced(20, 1, 5), spaced(0, 1, 5)); sahara.outline != "" {
		t.Errorf("the Sahara has the coast %.80s", sahara.outline)
	}
	r := everything("x", 5, 5, noise())
	r.Maps = slices.Repeat(r.Maps, 3)
	if n := strings.Count(render(t, r), `class="shore"`); n != 1 {
		t.Errorf("the page holds the coast %d times", n)
	}
}

func TestOnlyAMapWithDeparturesOffItsScaleSaysSo(t *testing.T) {
	r := everything("t", 4, 200, cycle(1, -1))
	r.Maps[0].Stations[0].Before, r.Maps[0].Stations[0].Use = 1e6, Used
	if n := strings.Count(render(t, r), "The end colours include larger departures."); n != 1 {
		t.Errorf("%d maps say so, want only that of the departures before", n)
	}
}
