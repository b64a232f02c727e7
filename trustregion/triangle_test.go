package trustregion

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

func TestTheTriangleHasTheProductsOfTheJacobians(t *testing.T) {
	const n = 5
	for name, c := range map[string]struct {
		rows  int
		loss  Loss
		spoil func(row []float64)
	}{
		"tall":          {rows: 40},
		"wide":          {rows: 2},
		"robust":        {rows: 40, loss: Huber(0.5)},
		"a zero column": {rows: 40, spoil: func(row []float64) { row[1] = 0 }},
		"equal columns": {rows: 40, spoil: func(row []float64) { row[2] = row[0] }},
		"a tiny column": {rows: 40, spoil: func(row []float64) { row[0] *= 1e-161 }},
	} {
		rng := dt.NewRand(1)
		var p Problem
		for range 2 {
			j, variances := mat.NewDense(c.rows, n, rng.Vector(c.rows*n)), make([]float64, c.rows)
			for i := range variances {
				if variances[i] = 0.1 + rng.Float64(); c.spoil != nil {
					c.spoil(j.RawRowView(i))
				}
			}
			weight := dt.Must(operators.NewInverse(t.Context(), dt.Must(operators.NewDiagonal(variances)), operators.InverseSettings{}))
			p.Terms = append(p.Terms, Term{Operator: dt.Must(operators.FromMatrix(j)), Values: rng.Vector(c.rows), Weight: weight, Loss: c.loss})
		}
		l := dt.Must(newLoop(t.Context(), p, make([]float64, n), Settings{}))
		if err := l.strategy.linearize(t.Context()); err != nil || l.at.quadratic.triangle == nil {
			t.Fatalf("%s: there is no triangle: %v", name, err)
		}
		v, got, want := rng.Vector(n), make([]float64, n), make([]float64, n)
		dt.Must(l.at.quadratic.triangle.Apply(t.Context(), got, v, operators.Accuracy{}))
		dt.Must(l.at.quadratic.normal.Apply(t.Context(), want, v, operators.Accuracy{}))
		if !floats.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= 1e-12*math.Abs(b) }) {
			t.Errorf("%s: got %v, want %v", name, got, want)
		}
	}
}
