package frontal

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// cylinder returns a grid whose rows close, with a weight that varies from edge to edge.
func cylinder(rows, columns int) *Graph {
	g := &Graph{Start: []int32{0}}
	for i := range rows * columns {
		r, c := i/columns, i%columns
		for _, j := range []int{i - columns, i + columns, r*columns + (c+1)%columns, r*columns + (c+columns-1)%columns} {
			if j >= 0 && j < rows*columns {
				g.To, g.Weight = append(g.To, int32(j)), append(g.Weight, 20+10*math.Sin(float64(i+j)))
			}
		}
		g.Start = append(g.Start, int32(len(g.To)))
	}
	return g
}

func TestSolvesAndInverseDiagonal(t *testing.T) {
	for _, test := range []struct {
		rows, columns int
		share         float64 // of the nodes that are active
	}{{1, 3, 1}, {9, 7, 1}, {40, 60, 0.55}, {100, 130, 1}, {100, 130, 0.8}} {
		random := rand.New(rand.NewPCG(1, 2))
		g := cylinder(test.rows, test.columns)
		n := g.Len()
		active, mass, b := make([]bool, n), make([]float64, n), make([]float64, n)
		for i := range n {
			active[i], mass[i], b[i] = random.Float64() < test.share, 0.5+random.Float64(), random.NormFloat64()
		}
		c := Analyse(g, Dissect(g), active)
		c.Factorise(mass)
		x := append([]float64(nil), b...)
		c.Forward(x)
		c.Backward(x)
		for i := range n {
			got := x[i]
			if active[i] {
				got *= mass[i]
				for e := g.Start[i]; e < g.Start[i+1]; e++ {
					if j := g.To[e]; active[j] {
						got += g.Weight[e] * (x[i] - x[j])
					}
				}
			}
			if !(math.Abs(got-b[i]) < 1e-11) {
				t.Fatalf("%v: row %d of K·x is %v, want %v", test, i, got, b[i])
			}
		}
		diagonal := make([]float64, n)
		c.InverseDiagonal(diagonal)
		for i := 0; i < n; i += 1 + n/40 {
			clear(x)
			x[i] = 1
			c.Forward(x)
			if want := floats.Dot(x, x); active[i] && !(math.Abs(diagonal[i]/want-1) < 1e-11) {
				t.Fatalf("%v: entry %d of the inverse's diagonal is %v, want %v", test, i, diagonal[i], want)
			}
		}
	}
}

func TestTileAgreesWithThePortableOne(t *testing.T) {
	a, got, want := make([]float64, 200), make([]float64, 50), make([]float64, 50)
	for i := range a {
		a[i] = math.Sin(float64(i))
	}
	rows := [tileRows]int{0, 3, 7, 7}
	addTile(got, 11, a, &rows, 5, a[20:], 9, 13)
	addTilePortable(want, 11, a, &rows, 5, a[20:], 9, 13)
	if !floats.EqualApprox(got, want, 1e-13) || floats.Norm(want, 2) == 0 {
		t.Errorf("got %v, want %v", got, want)
	}
}
