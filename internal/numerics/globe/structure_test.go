package globe

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
)

func inRows(rows, columns int, at func(r, c int) (lat, lon float64)) *Mesh {
	lat, lon := make([]float64, rows*columns), make([]float64, rows*columns)
	for i := range lat {
		lat[i], lon[i] = at(i/columns, i%columns)
	}
	return testkit.Must(Curvilinear(lat, lon, columns))
}

func TestRowsThatAreNoGridAreScattered(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	element := func(e, node int) (float64, float64) { return float64(e/5*7 + node/8), float64(e%5*7 + node%8) }
	for name, m := range map[string]*Mesh{
		"elements by nodes": inRows(25, 64, element),
		"nodes by elements": inRows(64, 25, func(node, e int) (float64, float64) { return element(e, node) }),
		"tiles":             inRows(72, 18, func(r, c int) (float64, float64) { return float64(r % 36), float64(r/36*18 + c) }),
		"random":            inRows(60, 60, func(_, _ int) (float64, float64) { return 35 * random.Float64(), 35 * random.Float64() }),
	} {
		s := m.Locate(17.3, 17.4)
		if !m.Scattered() || s == nil {
			t.Errorf("%s: scattered is %v, and the stencil %v", name, m.Scattered(), s)
		}
		for _, w := range s {
			if lat, lon := m.At(w.Index); math.Hypot(lat-17.3, lon-17.4) > 1.5 {
				t.Errorf("%s: the stencil reaches %v, %v", name, lat, lon)
			}
		}
	}
	tripolar := inRows(14, 42, func(r, c int) (float64, float64) { // with two rows beyond its fold
		mu, nu := float64(11-r)*math.Pi/20, float64(c)*math.Pi/20
		return 3 * math.Sinh(mu) * math.Sin(nu), 3 * math.Cosh(mu) * math.Cos(nu)
	})
	if tripolar.Scattered() {
		t.Error("a tripolar grid is scattered")
	}
}

func TestCellsThatOverlapAreNotSearched(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	m := inRows(100, 100, func(r, c int) (float64, float64) {
		if random.IntN(40) == 0 {
			return 50 * random.Float64(), 50 * random.Float64()
		}
		return float64(r) / 2, float64(c) / 2
	})
	if s := m.Locate(20.1, 20.2); len(s) != 3 || m.Scattered() || !m.cells.tangled {
		t.Errorf("the stencil is %v, and scattered is %v", s, m.Scattered())
	}
}

func TestLongitudesPastOneTurn(t *testing.T) {
	var lon []float64
	for x := -6.0; x <= 366; x += 3 {
		lon = append(lon, x)
	}
	lat := []float64{0, 3, 6}
	if err := ValidateAxes(lat, lon); err != nil {
		t.Fatal(err)
	}
	axes := OnAxes(lat, lon)
	lats, lons := axes.Points()
	for _, m := range []*Mesh{axes, testkit.Must(Curvilinear(lats, lons, len(lon)))} {
		got := 0.0
		for _, w := range m.Locate(3, 364) {
			_, x := m.At(w.Index)
			got += w.Weight * math.Remainder(x, 360)
		}
		if !(math.Abs(got-4) <= 1e-9) || !m.wraps || m.Periodic || m.Locate(3, 400) != nil {
			t.Errorf("364° is read at %v°; wraps is %v, and 400° gives %v", got, m.wraps, m.Locate(3, 400))
		}
	}
}

func TestRandomPointsHaveNoHoles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	lat, lon := make([]float64, 6000), make([]float64, 6000)
	for i := range lat {
		lat[i], lon[i] = 20*random.Float64(), 20*random.Float64()
	}
	m := testkit.Must(Unstructured(lat, lon))
	for range 5000 {
		if y, x := 2+16*random.Float64(), 2+16*random.Float64(); m.Locate(y, x) == nil {
			t.Errorf("%v, %v is in a hole", y, x)
		}
	}
}
