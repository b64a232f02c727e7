package sample

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func steps(from, step float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = from + step*float64(i)
	}
	return x
}

func TestSampleStatistics(t *testing.T) {
	one, model := []float64{1}, covariance.Model{Length: 300, Nugget: 0.1}
	lat, lon := steps(40, 2, 2), steps(0, 2, 3)
	points := testkit.Must(covariance.OnPoints(model, one, steps(0, 200, 6)))
	matern := testkit.Must(covariance.MaternOnGrid(covariance.Matern{Length: 200}, steps(1, 1, 6), lat, lon))
	members := [][]float64{steps(0, 1, 6), steps(3, -1, 6), steps(1, 0, 6)}
	for name, w := range map[string]operators.Operator{
		"Cholesky":          testkit.Must(covariance.OnPoints(model, one, steps(0, 100, maxEigen+1))),
		"mixed units":       testkit.Must(covariance.OnPoints(model, []float64{1e-7, 1e6, 1e-7}, steps(0, 100, 3))),
		"grid":              testkit.Must(covariance.OnGrid(model, one, lat, lon)),
		"grid with no root": testkit.Must(covariance.OnGrid(covariance.Model{Correlation: covariance.Gaussian, Length: 9000}, one, lat[:1], steps(0, 70, 5))),
		"Matérn":            matern,
		"hybrid":            testkit.Must(covariance.Sum([]float64{0.3, 2}, matern, testkit.Must(covariance.Ensemble(members, points)))),
		"blocks":            testkit.Must(covariance.BlockDiagonal(points, operators.Identity(2), matern)),
		"separable":         testkit.Must(covariance.Separable(steps(1, 1, 6), points, matern)),
	} {
		t.Run(name, func(t *testing.T) {
			const draws = 3000
			n, _ := w.Dims()
			stream, x := NewStream(3, name), mat.NewDense(draws, n, nil)
			for k := range draws {
				if err := stream.Perturb(t.Context(), x.RawRowView(k), w); err != nil {
					t.Fatal(err)
				}
			}
			var moment mat.SymDense
			moment.SymOuterK(1.0/draws, x.T())
			variances, _ := w.(operators.Structured).Diagonal()
			for j := range n {
				unit, column := make([]float64, n), make([]float64, n)
				unit[j] = 1
				testkit.Must(w.Apply(t.Context(), column, unit, operators.Accuracy{}))
				for i, want := range column {
					if got := moment.At(i, j); !(math.Abs(got-want) <= 5*math.Sqrt((variances[i]*variances[j]+want*want)/draws)) {
						t.Fatalf("moment %d, %d is %g, more than five standard errors from %g", i, j, got, want)
					}
				}
			}
		})
	}
}

type counted struct {
	operators.Matrix
	reads int
}

func (c *counted) At(i, j int) float64 {
	c.reads++
	return c.Matrix.At(i, j)
}

func TestFactorIsKept(t *testing.T) {
	stream, w := NewStream(1, ""), &counted{Matrix: stored(t, kernel(4, soar(1)))}
	for draw := range 3 {
		w.reads = 0
		if err := stream.Perturb(t.Context(), make([]float64, 4), w); err != nil || (w.reads > 0) != (draw == 0) {
			t.Errorf("draw %d read %d entries, with the error %v", draw, w.reads, err)
		}
	}
}

func BenchmarkPerturb(b *testing.B) {
	one := []float64{1}
	for name, w := range map[string]operators.Operator{
		"stored/40":   testkit.Must(covariance.OnPoints(covariance.Model{Length: 3}, one, steps(0, 1, 40))),
		"stored/2048": testkit.Must(covariance.OnPoints(covariance.Model{Length: 3}, one, steps(0, 1, 2048))),
		"grid/53x119": testkit.Must(covariance.OnGrid(covariance.Model{Length: 500}, one, steps(24, 0.5, 53), steps(-125, 0.5, 119))),
		"matern/1e6":  testkit.Must(covariance.MaternOnGrid(covariance.Matern{Length: 300}, one, steps(-90, 0.25, 721), steps(0, 0.25, 1440))),
	} {
		n, _ := w.Dims()
		stream, x := NewStream(1, ""), make([]float64, n)
		// With -benchtime 1x, the first includes the factorisation and the second does not.
		for _, turn := range []string{"/first", "/later"} {
			b.Run(name+turn, func(b *testing.B) {
				for b.Loop() {
					if err := stream.Perturb(b.Context(), x, w); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
