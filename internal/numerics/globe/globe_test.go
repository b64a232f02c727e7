package globe_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/testkit"
)

func span(from, to float64, n int) []float64 { return floats.Span(make([]float64, n), from, to) }

// The values are the worked examples of Snyder's Appendix A.
func TestProjections(t *testing.T) {
	clarke, international := globe.Ellipsoid{A: 6378206.4, E: math.Sqrt(0.00676866)}, globe.Ellipsoid{A: 6378388, E: math.Sqrt(0.00672267)}
	for name, c := range map[string]struct {
		inverse        globe.Inverse
		x, y, lat, lon float64
	}{
		"Mercator":            {clarke.Mercator(-180, 1), 11688673.7, 4139145.6, 35, -75},
		"transverse Mercator": {clarke.TransverseMercator(0, -75, 0.9996), 127106.5, 4484124.4, 40.5, -73.5},
		"Lambert":             {clarke.LambertConformal(23, -96, 33, 45), 1894410.9, 1564649.5, 35, -75},
		"Lambert, southern":   {clarke.LambertConformal(-23, -96, -33, -45), 1894410.9, -1564649.5, -35, -75},
		"Lambert, sphere":     {globe.Ellipsoid{A: 1}.LambertConformal(23, -96, 33, 45), 0.2966785, 0.2462112, 35, -75},
		"Albers":              {clarke.Albers(23, -96, 29.5, 45.5), 1885472.7, 1535925.0, 35, -75},
		"stereographic":       {clarke.Stereographic(40, -100, 0.9999), 971630.8, -1063049.3, 30, -90},
		"polar":               {international.Stereographic(-90, -100, international.PolarScaleAt(-71)), -1540033.6, -560526.4, -75, 150},
		"azimuthal":           {clarke.AzimuthalEqualArea(40, -100), -965932.1, -1056814.9, 30, -110},
		"cylindrical":         {clarke.CylindricalEqualArea(-75, clarke.ScaleAt(5)), -332699.8, 554248.5, 5, -78},
	} {
		if lat, lon := c.inverse(c.x, c.y); !(math.Abs(lat-c.lat)+math.Abs(math.Remainder(lon-c.lon, 360)) < 1e-5) {
			t.Errorf("%s: got %v, %v", name, lat, lon)
		}
	}
}

// miss returns how far the interpolation of a mesh's own positions is from the position, in degrees.
func miss(m *globe.Mesh, lat, lon float64) float64 {
	var sum r3.Vec
	total := 0.0
	for _, w := range m.Locate(lat, lon) {
		sum, total = r3.Add(sum, r3.Scale(w.Weight, m.Vector(w.Index))), total+w.Weight
	}
	if math.Abs(total-1) > 1e-8 {
		return math.Inf(1)
	}
	return r3.Norm(r3.Sub(r3.Unit(sum), globe.Vector(lat, lon))) * 180 / math.Pi
}

func TestGlobalMeshesHoldEveryPosition(t *testing.T) {
	axes := globe.OnAxes(span(88.5, -88.5, 60), span(-180, 177, 120))
	rotated := testkit.Must(globe.Rotated(globe.Pole{Lat: 30, Lon: 100, GridLon: 20}, span(-88.5, 88.5, 60), span(0, 357, 120)))
	var lat, lon []float64
	for _, row := range span(-88.5, 88.5, 60) {
		for n, j := int(120*math.Cos(row*math.Pi/180))+8, 0; j < n; j++ {
			lat, lon = append(lat, row), append(lon, 360*float64(j)/float64(n))
		}
	}
	meshes := map[string]*globe.Mesh{"axes": axes, "rotated": rotated, "reduced": testkit.Must(globe.Unstructured(lat, lon))}
	for name, m := range map[string]*globe.Mesh{"axes": axes, "rotated": rotated} {
		lat, lon := m.Points()
		meshes[name+" as rows"], meshes[name+" as points"] = testkit.Must(globe.Curvilinear(lat, lon, m.Cols)), testkit.Must(globe.Unstructured(lat, lon))
	}
	for name, m := range meshes {
		random := rand.New(rand.NewPCG(1, 2))
		positions := [][2]float64{{90, 0}, {-90, 7}, {30, 100}, {0, 180}, {0, -180}, {1.5, 360}, {1.5, 1}, {2, 3}}
		for range 500 {
			positions = append(positions, [2]float64{180*random.Float64() - 90, 360*random.Float64() - 180})
		}
		for _, p := range positions {
			// The sagitta of a parallel, over 3° of longitude, is at most 0.01°.
			if d := miss(m, p[0], p[1]); !(d < 0.011) {
				t.Errorf("%s: %v is missed by %v°", name, p, d)
			}
		}
	}
}

func TestARegionalMeshEndsAtItsEdge(t *testing.T) {
	inverse := globe.Ellipsoid{A: 6371e3}.LambertConformal(60, 180, 60, 60) // across the date line
	rows := testkit.Must(globe.Projected(inverse, span(-5e5, 5e5, 21), span(-4e5, 4e5, 17)))
	for i := range rows.Len() {
		lat, lon := rows.At(i)
		if d := miss(rows, float64(float32(lat)), float64(float32(lon))); !(d < 1e-4) {
			t.Fatalf("point %d is missed by %v°", i, d)
		}
	}
	if got := rows.Locate(inverse(-4.9e5, -3.8e5)); len(got) != 4 || math.Abs(got[3].Weight-0.2*0.4) > 1e-3 || got[3].Index != 22 {
		t.Errorf("the first cell gives %v", got)
	}
	for _, m := range []*globe.Mesh{rows, testkit.Must(globe.Unstructured(rows.Points()))} {
		for _, p := range [][2]float64{{5.1e5, 0}, {0, -4.1e5}, {3e6, 3e6}} {
			if s := m.Locate(inverse(p[0], p[1])); s != nil || m.Periodic {
				t.Errorf("%v is inside: %v", p, s)
			}
		}
	}
}

func TestNoTriangleSpansAHole(t *testing.T) {
	var lat, lon []float64
	for i := range 400 {
		if y, x := float64(i/20), float64(i%20); max(math.Abs(y-10), math.Abs(x-10)) > 3 {
			lat, lon = append(lat, y), append(lon, x)
		}
	}
	m := testkit.Must(globe.Unstructured(lat, lon))
	if m.Locate(10.2, 10.3) != nil || m.Locate(7.1, 10.3) != nil || miss(m, 5.5, 10.3) > 1e-3 {
		t.Error("the hole is inside, or its shore is outside")
	}
}

func TestTrianglesAreDelaunays(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var lat, lon []float64
	for i := range 400 {
		lat, lon = append(lat, float64(i/20)+0.8*random.Float64()), append(lon, float64(i%20)+0.8*random.Float64())
	}
	m := testkit.Must(globe.Unstructured(lat, lon))
	for range 200 {
		s := m.Locate(2+15*random.Float64(), 2+15*random.Float64())
		if len(s) != 3 {
			t.Fatalf("the stencil is %v", s)
		}
		a := m.Vector(s[0].Index)
		normal := r3.Unit(r3.Cross(r3.Sub(m.Vector(s[1].Index), a), r3.Sub(m.Vector(s[2].Index), a)))
		for i := range m.Len() {
			if r3.Dot(m.Vector(i), normal)/r3.Dot(a, normal) > 1+1e-9 {
				t.Fatalf("point %d is inside the circle of %v", i, s)
			}
		}
	}
}

func TestAVolumeReadsOnlyWetCells(t *testing.T) {
	v := globe.Volume{Mesh: globe.OnAxes([]float64{0, 1}, []float64{0, 1}), Levels: []float64{0, 10, 20}, Cells: []int{1, 2, 3, 7}}
	want := globe.Stencil{{0, 0.25}, {1, 0.25}, {2, 0.25}, {3, 0.25}}
	if s, _ := v.Locate(0.5, 0.5, 2.5); !slices.Equal(s, want) {
		t.Errorf("the stencil is %v", s)
	}
	for p, want := range map[[3]float64]globe.Miss{{0, 0, 0}: globe.Dry, {0.5, 0.5, 11}: globe.Dry, {0, 1, 21}: globe.OutsideLevels, {2, 0, 0}: globe.OutsideMesh} {
		if _, got := v.Locate(p[0], p[1], p[2]); got != want {
			t.Errorf("%v: got %v, want %v", p, got, want)
		}
	}
}
