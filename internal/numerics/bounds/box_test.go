package bounds

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// metrics returns each kind of Metric with its matrix.
func metrics(rng dt.Rand, n int) map[Metric]mat.Matrix {
	variances := floats.LogSpan(make([]float64, n), 0.1, 10)
	smooth := mat.NewDense(n, n, nil) // singular to working precision
	smooth.Apply(func(i, j int, _ float64) float64 { return math.Exp(-float64((i-j)*(i-j)) / 18) }, smooth)
	all := map[Metric]mat.Matrix{Diagonal(variances): mat.NewDiagDense(n, variances)}
	for _, p := range []mat.Matrix{rng.SPD(n, 1e4), smooth} {
		all[Correlated(dt.Must(operators.FromMatrix(p)))] = p
	}
	return all
}

func TestProjectionMeetsTheOptimalityConditions(t *testing.T) {
	const n = 40
	rng := dt.NewRand(1)
	for metric, p := range metrics(rng, n) {
		for range 10 { // each starts from the members of the last
			b := Box{slices.Repeat([]float64{-0.5}, n), slices.Repeat([]float64{math.Inf(1)}, n)}
			b.Upper[rng.IntN(n)], b.Upper[rng.IntN(n)] = -0.5, 0
			from := dt.Mul(p, rng.Vector(n))
			x := slices.Clone(from)
			dual := dt.Must(metric.Project(t.Context(), b, x))
			if !floats.EqualApprox(dt.Sub(x, from), dt.Mul(p, dual), 1e-5) {
				t.Errorf("%T: the move is not P times its dual", metric)
			}
			for j, force := range dual {
				if x[j] < b.Lower[j] || x[j] > b.Upper[j] || force > 0 && x[j] != b.Lower[j] || force < 0 && x[j] != b.Upper[j] {
					t.Errorf("%T: x[%d] = %v with a force of %v", metric, j, x[j], force)
				}
			}
		}
	}
}

func TestHeldVariablesStayAndDualsAreTrue(t *testing.T) {
	const n = 40
	rng := dt.NewRand(2)
	for metric, p := range metrics(rng, n) {
		for range 5 {
			held := make([]bool, n)
			for range 6 {
				held[rng.IntN(n)] = true
			}
			r, s := rng.Vector(n), make([]float64, n)
			dual := slices.Clone(r)
			err := metric.Hold(t.Context(), held)
			dt.Must(metric.Apply(t.Context(), s, r, operators.Accuracy{}))
			if err = errors.Join(err, metric.Reduce(t.Context(), dual)); err != nil || !floats.EqualApprox(s, dt.Mul(p, dual), 1e-7) {
				t.Errorf("%T: the product is not P times its dual (%v)", metric, err)
			}
			for j := range held {
				if held[j] && s[j] != 0 || !held[j] && dual[j] != r[j] {
					t.Errorf("%T: variable %d moved by %v, held = %v", metric, j, s[j], held[j])
				}
			}
		}
	}
}

func TestBoundsOutOfReach(t *testing.T) {
	b := Box{[]float64{1, -2}, []float64{2, -1}}
	for _, metric := range []Metric{Diagonal([]float64{1, 0}), Correlated(dt.Must(operators.NewDense(2, 2, []float64{1, 1, 1, 1})))} {
		if _, err := metric.Project(t.Context(), b, make([]float64, 2)); !errors.Is(err, ErrOutOfReach) {
			t.Errorf("%T: got %v", metric, err)
		}
	}
}
