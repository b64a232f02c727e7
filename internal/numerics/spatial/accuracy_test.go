package spatial

import (
	"fmt"
	"math"
	"testing"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/radial"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// worstErrors compares some columns with a function of the chord.
func worstErrors(t *testing.T, g Geometry, w operators.Operator, c func(float64) float64, length float64) (entry, variance float64) {
	t.Helper()
	const columns = 12
	n, table := g.Mesh.Len(), entrywise.NewTable(c)
	for k := range columns {
		j := k * (n - 1) / (columns - 1)
		got := column(t, w, j)
		variance = max(variance, math.Abs(got[j]-1))
		for i, v := range got {
			s := g.chord(i, j) / length
			entry = max(entry, math.Abs(v-table.At(s*s)))
		}
	}
	return entry, variance
}

// The limits are those that docs/reference/covariances.md states.
func TestApproximationsAgreeWithTheFunction(t *testing.T) {
	meshes := []struct {
		name string
		Geometry
		lengths []float64
	}{
		{"projected", stereographic(92), []float64{0.001, 3.5, 8, 20, 60, 300, 5000}},
		{"fine", stereographic(300), []float64{500}},
		{"global", fibonacci(8100), []float64{100, 600, 2000, 6000, 1e5}},
		{"clustered", clustered(8100), []float64{5, 50, 500}},
	}
	if testing.Short() {
		meshes = meshes[:1]
		meshes[0].lengths = []float64{300}
	}
	for _, test := range []struct {
		model           covariance.Correlation
		order           int // of a Matérn correlation instead
		entry, variance float64
	}{
		{model: covariance.Exponential, entry: 0.02, variance: 0.005},
		{model: covariance.SOAR, entry: 0.02, variance: 0.005},
		{model: covariance.Gaussian, entry: 0.01, variance: 1e-6},
		{model: covariance.GaspariCohn, entry: 0.02, variance: 1e-6},
		{order: 2, entry: 0.02, variance: 0.005},
		{order: 8, entry: 0.03, variance: 0.01},
	} {
		for _, g := range meshes {
			if test.order > 0 && g.Mesh.Rows == 0 {
				continue // that is diffusion
			}
			for _, length := range g.lengths {
				t.Run(fmt.Sprint(test.model, test.order, g.name, length), func(t *testing.T) {
					c, function := Correlation{Model: &covariance.Model{Correlation: test.model, Length: length}}, radial.Named(test.model.String())
					if test.order > 0 {
						c, function = Correlation{Matern: &covariance.Matern{Length: length, Order: test.order}}, entrywise.Matern(float64(test.order-1))
					}
					w := testkit.Must(g.New(c, Field{Levels: 1}, ones(g.Mesh.Len()), nil))
					checkSymmetric(t, w)
					entry, variance := worstErrors(t, g.Geometry, w, function, length)
					if t.Logf("errors: %.4f in an entry, %.2g in a variance", entry, variance); !(entry <= test.entry && variance <= test.variance) {
						t.Errorf("want at most %v and %v", test.entry, test.variance)
					}
				})
			}
		}
	}
}
