package spatial

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/testkit"
)

// listed returns those points of a latitude–longitude grid that are kept, as an unstructured mesh.
func listed(lats, lons []float64, keep func(row, column int) bool) Geometry {
	var lat, lon []float64
	for i := range len(lats) * len(lons) {
		if row, column := i/len(lons), i%len(lons); keep == nil || keep(row, column) {
			lat, lon = append(lat, lats[row]), append(lon, lons[column])
		}
	}
	return Geometry{Mesh: testkit.Must(globe.Unstructured(lat, lon))}
}

func TestUnevenSpacingMakesNoCoast(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		Geometry
		length, lat, lon float64
	}{
		"cells of 3 by 1":  {listed(axis(60, 0.5, 41), axis(-30, 0.5, 121), nil), 250, 70, 0},
		"cells of 15 by 1": {listed(axis(-6, 0.3, 41), axis(-5, 0.02, 501), nil), 150, 0, 0},
		"round the pole":   {listed(axis(75, 0.5, 31), axis(0, 3, 120), nil), 280, 88, 0},
		"random": {mapped(6000, 1, true, func(_, _ float64) r3.Vec {
			return globe.Vector(14*random.Float64()-7, 14*random.Float64()-7)
		}), 150, 0, 0},
		"a nest": {listed(axis(-6, 0.05, 241), axis(-6, 0.05, 241), func(r, c int) bool {
			return r%4 == 0 && c%4 == 0 || max(abs(r-120), abs(c-120)) <= 20
		}), 150, 0, 0.8},
		"elements by nodes": {mapped(400, 16, false, func(element, node float64) r3.Vec {
			at := []float64{0, 0.276, 0.724, 1}
			return globe.Vector(0.6*(math.Floor(element/20)+at[int(node)/4])-6, 0.6*(math.Mod(element, 20)+at[int(node)%4])-6)
		}), 150, 0, 0},
	} {
		if testing.Short() && c.Mesh.Len() > 6000 {
			continue
		}
		j, all := c.Mesh.Nearest(globe.Vector(c.lat, c.lon), 1)[0], numeric.UpTo[int](c.Mesh.Len())
		table, worst := entrywise.NewTable(entrywise.Matern(1)), 0.0
		for i, v := range column(t, testkit.Must(c.diffusion(*matern(c.length, 2).Matern, all, ones(len(all)))), j) {
			if s := c.chord(i, j) / c.length; s < 2 { // further out, the edge of the mesh is felt
				worst = max(worst, math.Abs(v-table.At(s*s)))
			}
		}
		if t.Logf("%s: %.4f", name, worst); !(worst <= 0.03) {
			t.Errorf("%s: a correlation is out by %.3g", name, worst)
		}
	}
}

func TestLandThatAMeshLeavesOutIsACoastAndIsReported(t *testing.T) {
	// Two seas with two columns of land between them, and a canal that runs beside the second.
	g := listed(axis(0, 0.1, 30), axis(0, 0.1, 30), func(_, c int) bool { return c < 10 || c > 11 && c < 22 || c == 27 })
	var warnings []string
	g.Warn = func(message string) { warnings = append(warnings, message) }
	for i, v := range column(t, testkit.Must(g.New(matern(50, 2), Field{Levels: 1}, ones(g.Mesh.Len()), nil)), 15) {
		if _, lon := g.Mesh.At(i); (v > 0) != (lon > 1 && lon < 2.5) {
			t.Fatalf("the covariance at longitude %v is %v", lon, v)
		}
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "for a coast") {
		t.Errorf("the warnings are %q", warnings)
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, whole := range []Geometry{listed(axis(-88, 4, 45), axis(0, 4, 90), nil), mapped(3000, 1, true, func(_, _ float64) r3.Vec {
		return r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
	})} {
		whole.Warn = func(message string) { t.Errorf("%d points all over the globe: %s", whole.Mesh.Len(), message) }
		testkit.Must(whole.laplacian(numeric.UpTo[int](whole.Mesh.Len())))
	}
}
