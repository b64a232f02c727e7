package spatial

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators/covariance"
)

func matern(length float64, order int) Correlation {
	return Correlation{Matern: &covariance.Matern{Length: length, Order: order}}
}

// coast has two seas that a diagonal wall one cell thick parts, and a channel one cell wide
// that ends in land, and a pond of one cell.
func coast(_, row, column int) bool {
	if row >= 16 {
		return column == 20 && row < 23 || row == 20 && column == 3
	}
	return row != column
}

func TestDiffusionKeepsItsVarianceAndStaysOffLand(t *testing.T) {
	testenv.Slow(t)
	shape := stereographic(24)
	lat, lon := shape.Mesh.Points()
	for name, g := range map[string]Geometry{
		"axes":         onAxes(axis(60, 0.09, 24), axis(179, 0.1, 24)),
		"projected":    shape,
		"unstructured": {Mesh: testkit.Must(globe.Unstructured(lat, lon))},
	} {
		f := shape.cellsWhere(1, coast)
		basin := func(k int) int {
			row, column := f.Cells[k]/24, f.Cells[k]%24
			if row == 20 && column == 3 {
				return 2
			}
			return map[bool]int{true: 1}[row < 16 && row > column]
		}
		for _, c := range []Correlation{matern(3, 2), matern(40, 2), matern(3000, 2), matern(40, 3), matern(300, 4), matern(30, 7), matern(40, 8)} {
			w := testkit.Must(g.New(c, f, slices.Repeat([]float64{2}, len(f.Cells)), nil))
			checkSymmetric(t, w)
			worst := 0.0
			for j := range f.Cells {
				got := column(t, w, j)
				worst = max(worst, math.Abs(got[j]/4-1))
				for i, v := range got {
					if apart := basin(i) != basin(j); apart && v != 0 || !apart && !(v > 0) {
						t.Fatalf("%s, %v: the covariance of cells %d and %d is %v", name, *c.Matern, f.Cells[i], f.Cells[j], v)
					}
				}
			}
			if !(worst <= 0.02) {
				t.Errorf("%s, %v: a variance is out by %.3g of itself", name, *c.Matern, worst)
			}
		}
	}
}

// folded returns a mesh whose last row meets itself, as a tripolar grid's does. Its rows are
// ellipses round the North Pole. With halo, it repeats two columns and the row at the fold.
func folded(halo int) Geometry {
	const rows, columns = 50, 200
	return mapped(rows+halo, columns+2*halo, false, func(r, c float64) r3.Vec {
		mu, nu := (rows-0.5-r)*2*math.Pi/columns, (c+0.5-float64(halo))*2*math.Pi/columns
		x, y := 0.03*math.Cosh(mu)*math.Cos(nu), 0.03*math.Sinh(mu)*math.Sin(nu)
		return r3.Vec{X: 2 * x, Y: 2 * y, Z: 1 - x*x - y*y}
	})
}

// With five points to a length and far from land, diffusion is near the Matérn function.
func TestDiffusionInOpenWater(t *testing.T) {
	for _, test := range []struct {
		name string
		Geometry
		length float64
		points []int
	}{
		{"projected", stereographic(90), 50, []int{45*90 + 45}},
		{"over the pole and the date line", onAxes(axis(50, 0.5, 81), axis(-180, 1, 360)), 300, []int{80 * 360, 78*360 + 7, 55 * 360}},
		{"round the pole", onAxes(axis(50.25, 0.5, 80), axis(0, 1, 361)), 300, []int{79 * 361, 55*361 + 360}},
		{"fold", folded(0), 60, []int{49*200 + 50, 47*200 + 20, 49 * 200}},
		{"fold with halos", folded(1), 60, []int{49*202 + 50, 50*202 + 20, 45*202 + 201}},
		{"unstructured", fibonacci(40000), 560, []int{1000, 20000, 39999}},
	} {
		if testing.Short() && test.Mesh.Len() > 11000 {
			continue
		}
		for _, order := range []int{2, 3} {
			t.Run(fmt.Sprint(test.name, order), func(t *testing.T) {
				f := Field{Levels: 1, Cells: numeric.UpTo[int](test.Mesh.Len())[1:]}
				w := testkit.Must(test.New(matern(test.length, order), f, ones(len(f.Cells)), nil))
				table, worst := entrywise.NewTable(entrywise.Matern(float64(order-1))), 0.0
				for _, j := range test.points {
					for i, v := range column(t, w, j-1) {
						s := test.chord(i+1, j) / test.length
						worst = max(worst, math.Abs(v-table.At(s*s)))
					}
				}
				if limit := map[bool]float64{false: 0.02, true: 0.03}[test.Mesh.Rows == 0]; !(worst <= limit) {
					t.Errorf("a correlation is out by %.3g", worst)
				}
			})
		}
	}
}

func TestMaskedHalosAreCrossed(t *testing.T) {
	g := folded(1)
	f := g.cellsWhere(1, func(_, row, column int) bool { return row < 50 && column > 0 && column < 201 })
	got := column(t, testkit.Must(g.New(matern(60, 2), f, ones(len(f.Cells)), nil)), 49*200)
	whole := column(t, testkit.Must(g.diffusion(*matern(60, 2).Matern, numeric.UpTo[int](g.Mesh.Len()), ones(g.Mesh.Len()))), f.Cells[49*200])
	var want []float64
	for _, cell := range f.Cells {
		want = append(want, whole[cell])
	}
	if gap := dt.LargestDifference(got, want); !(gap < 1e-6) {
		t.Errorf("masking the halos changes a correlation by %g", gap)
	}
}

func TestLandWithoutPositionsIsNotCrossed(t *testing.T) {
	shape := stereographic(12)
	g := mapped(12, 12, false, func(r, c float64) r3.Vec {
		if c == 5 || c == 6 {
			c = 4
		}
		return shape.Mesh.Vector(int(r*12 + c))
	})
	f := g.cellsWhere(1, func(_, _, column int) bool { return column != 5 && column != 6 })
	for i, v := range column(t, testkit.Must(g.New(matern(50, 2), f, ones(len(f.Cells)), nil)), 0) {
		if (v > 0) != (f.Cells[i]%12 < 5) {
			t.Fatalf("the covariance with cell %d is %v", f.Cells[i], v)
		}
	}
}

func TestDiffusionRefusesWhatItCannotDo(t *testing.T) {
	g := stereographic(24)
	f := g.cellsWhere(1, coast)
	for c, want := range map[Correlation]string{
		matern(40, 1): "from 2 to 8", matern(1e7, 8): "out of all proportion", matern(1e200, 2): "out of all proportion",
	} {
		if _, err := g.New(c, f, ones(len(f.Cells)), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", *c.Matern, err, want)
		}
	}
}
