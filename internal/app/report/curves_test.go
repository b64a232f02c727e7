package report

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/numerics/formula"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/trustregion"
)

// A line through x = 0 … 4 has the textbook band q·s·√(1/n + (x − x̄)²/Sxx), where Sxx = 10.
func TestTheConfidenceBandOfALine(t *testing.T) {
	const s = 0.5
	g := &experiment.Group{Size: 5, Origin: experiment.Origin{
		Formula: testkit.Must(formula.Parse("a + b*x")), Columns: []experiment.Column{{Label: "x", Values: []float64{3, 0, 1, 4, 2}}},
	}}
	for scaled, quantile := range map[bool]float64{true: 3.182446, false: 1.959964} { // Student's with 3 degrees of freedom, and the normal
		o := &experiment.Outcome{
			Experiment: &experiment.Experiment{State: experiment.State{Size: 2, Parameters: []string{"a", "b"}}},
			Groups:     []experiment.GroupOutcome{{Group: g, Rows: make([]experiment.Row, 5)}},
		}
		correlation := -2 / math.Sqrt(6)
		o.X, o.Uncertainty = []float64{1, 2}, &trustregion.Uncertainty{
			StandardErrors: []float64{s * math.Sqrt(0.6), s / math.Sqrt(10)}, Correlation: mat.NewSymDense(2, []float64{1, correlation, correlation, 1}),
			Scaled: scaled, DegreesOfFreedom: 3,
		}
		v := newView(o)
		c := v.fits()[0].Curve
		if len(c.HalfWidth) != curvePoints || c.X[0] != 0 || c.X[curvePoints-1] != 4 {
			t.Fatalf("the curve is %v", c)
		}
		for i, x := range c.X {
			if want := quantile * s * math.Sqrt(0.2+(x-2)*(x-2)/10); !(math.Abs(c.HalfWidth[i]-want) <= 1e-6 && math.Abs(c.Y[i]-1-2*x) <= 1e-14) {
				t.Fatalf("at %v the curve is %v ± %v, want ± %v", x, c.Y[i], c.HalfWidth[i], want)
			}
		}
		if o.Uncertainty.Undetermined = []int{1}; v.fits()[0].Curve.HalfWidth != nil {
			t.Error("an undetermined fit has a band")
		}
	}
}
