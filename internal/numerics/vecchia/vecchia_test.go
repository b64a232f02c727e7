package vecchia

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/radial"
)

// When every earlier point is a neighbour, the approximation is a Cholesky factorisation.
func TestFewPointsAreExact(t *testing.T) {
	table := entrywise.NewTable(radial.SOAR)
	for _, distinct := range []int{1, 2, 9, 24} {
		points := make([]Point, distinct+3) // the last three repeat others
		for i := range points {
			k := float64(i % distinct)
			points[i] = Point{math.Sin(k), math.Cos(3 * k), k / 20}
		}
		r := New(points, table)
		if r.Rank() != distinct {
			t.Fatalf("the rank is %d, want %d", r.Rank(), distinct)
		}
		xi, v := make([]float64, r.Rank()), make([]float64, len(points))
		for j := range points {
			clear(v)
			v[j] = 1
			r.Transpose(xi, v)
			r.Apply(v, xi)
			for i := range points {
				if want := radial.SOAR(floats.Distance(points[i][:], points[j][:], 2)); !(math.Abs(v[i]-want) < 1e-5) {
					t.Fatalf("%d points: entry (%d, %d) is %v, want %v", distinct, i, j, v[i], want)
				}
			}
		}
	}
}
