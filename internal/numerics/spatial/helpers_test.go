package spatial

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func axis(from, step float64, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = from + step*float64(i)
	}
	return values
}

func onAxes(lat, lon []float64) Geometry {
	return Geometry{Mesh: globe.OnAxes(lat, lon), Lat: lat, Lon: lon}
}

// mapped returns a curvilinear mesh, or with unstructured the same points without their rows.
func mapped(rows, columns int, unstructured bool, at func(r, c float64) r3.Vec) Geometry {
	var lat, lon []float64
	for i := range rows * columns {
		a, b := globe.Position(at(float64(i/columns), float64(i%columns)))
		lat, lon = append(lat, a), append(lon, b)
	}
	if unstructured {
		return Geometry{Mesh: testkit.Must(globe.Unstructured(lat, lon))}
	}
	return Geometry{Mesh: testkit.Must(globe.Curvilinear(lat, lon, columns))}
}

// stereographic returns a square of n×n points 10 km apart, which holds the North Pole.
func stereographic(n int) Geometry {
	return mapped(n, n, false, func(r, c float64) r3.Vec {
		x, y := (0.8*r+0.6*c-0.6*float64(n))*5/globe.EarthRadius, (0.6*r-0.8*c+3.3)*5/globe.EarthRadius
		return r3.Vec{X: 2 * x, Y: 2 * y, Z: 1 - x*x - y*y}
	})
}

// fibonacci returns n points that are evenly spread over the globe.
func fibonacci(n int) Geometry {
	return mapped(n, 1, true, func(r, _ float64) r3.Vec {
		return globe.Vector(math.Asin((2*r+1)/float64(n)-1)*180/math.Pi, r*137.50776405)
	})
}

// clustered returns random points whose density varies a hundredfold.
func clustered(n int) Geometry {
	random := rand.New(rand.NewPCG(3, 4))
	return mapped(n, 1, true, func(r, _ float64) r3.Vec {
		width := []float64{1, 10}[int(r)%2]
		return globe.Vector(45+width*random.NormFloat64(), 180+width*random.NormFloat64())
	})
}

func (g Geometry) chord(i, j int) float64 {
	return globe.EarthRadius * r3.Norm(r3.Sub(g.Mesh.Vector(i), g.Mesh.Vector(j)))
}

// cellsWhere returns the cells of a structured mesh that are wet.
func (g Geometry) cellsWhere(levels int, wet func(level, row, column int) bool) Field {
	f, m := Field{Levels: levels}, g.Mesh
	for cell := range levels * m.Len() {
		if wet(cell/m.Len(), cell%m.Len()/m.Cols, cell%m.Cols) {
			f.Cells = append(f.Cells, cell)
		}
	}
	return f
}

func product(t *testing.T, w operators.Operator, x []float64) []float64 {
	t.Helper()
	y := make([]float64, len(x))
	if _, err := w.Apply(t.Context(), y, x, operators.Accuracy{}); err != nil {
		t.Fatal(err)
	}
	return y
}

func column(t *testing.T, w operators.Operator, j int) []float64 {
	t.Helper()
	n, _ := w.Dims()
	x := make([]float64, n)
	x[j] = 1
	return product(t, w, x)
}

func checkSymmetric(t *testing.T, w operators.Operator) {
	t.Helper()
	n, _ := w.Dims()
	random, x, y := rand.New(rand.NewPCG(5, 6)), make([]float64, n), make([]float64, n)
	for i := range n {
		x[i], y[i] = random.NormFloat64(), random.NormFloat64()
	}
	wx, wy := product(t, w, x), product(t, w, y)
	scale := math.Sqrt(floats.Dot(x, wx)) * math.Sqrt(floats.Dot(y, wy))
	if gap := math.Abs(floats.Dot(y, wx) - floats.Dot(x, wy)); !(gap <= 1e-11*scale) {
		t.Errorf("yᵀBx and xᵀBy differ by %g, on a scale of %g", gap, scale)
	}
}
