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

func TestLoopsAgreeWithThePortableOnes(t *testing.T) {
	weights, index := make([][lanes]float32, 4), []int32{2, 0, 4, 1}
	for i := range len(weights) * lanes {
		weights[i/lanes][i%lanes] = float32(i*i%11 - 4)
	}
	x, y := []float64{1, 2, 3, 4, 5}, []float64{1, 2, 3, 4, 5}
	got, want := [lanes]float64{7}, [lanes]float64{7}
	gather(&got, weights, index, x)
	gatherPortable(&want, weights, index, y)
	scatter(x, weights, index, &got)
	scatterPortable(y, weights, index, &want)
	if got != want || !floats.Equal(x, y) {
		t.Errorf("got %v and %v, want %v and %v", got, x, want, y)
	}
}
