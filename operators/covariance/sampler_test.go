package covariance_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// impulse is a Source of zeros and a single 1, so a draw is a column of the root.
type impulse struct{ at, taken int }

func (s *impulse) NormFloat64() float64 {
	if s.taken++; s.taken-1 == s.at {
		return 1
	}
	return 0
}

func (s *impulse) Draw(ctx context.Context, dst []float64, part operators.Operator) error {
	return part.(covariance.Sampler).Sample(ctx, dst, s)
}

// checkRoot finds the exact covariance of the draws, which is Σ rrᵀ over those columns.
func checkRoot(t *testing.T, c operators.Structured, want *mat.SymDense, tolerance float64) {
	t.Helper()
	n := want.SymmetricDim()
	got := mat.NewSymDense(n, nil)
	for at, numbers := 0, 1; at < numbers; at++ {
		source, r := &impulse{at: at}, slices.Repeat([]float64{math.NaN()}, n)
		if err := source.Draw(t.Context(), r, c); err != nil {
			t.Fatal(err)
		}
		got.SymRankOne(got, 1, mat.NewVecDense(n, r))
		numbers = source.taken
	}
	if !mat.EqualApprox(got, want, tolerance) {
		var d mat.Dense
		d.Sub(got, want)
		t.Errorf("the covariance of the draws is off by %g in norm", mat.Norm(&d, 1))
	}
}

func TestDrawsOnGrid(t *testing.T) {
	for name, c := range map[string]struct {
		lat, lon []float64
		length   float64
	}{
		"region shorter than the reach": {axis(24, 2, 4), axis(-125, 2, 6), 500},
		"rows out of reach":             {[]float64{40, -60, 41, -61, 0}, axis(0, 1, 7), 50},
		"global, first column repeated": {axis(-90, 45, 5), axis(0, 30, 13), 3000},
		"global, prime":                 {axis(-30, 30, 3), axis(0, 360.0/7, 7), 3000},
		"step not dividing the globe":   {axis(0, 2, 3), axis(0, 1.7, 5), 300},
		"one column":                    {axis(0, 1, 5), []float64{3}, 200},
	} {
		for correlation := range textbook {
			t.Run(fmt.Sprint(name, "/", correlation), func(t *testing.T) {
				m := covariance.Model{Correlation: correlation, Length: c.length, Nugget: 0.1}
				sigma := uniform(rand.New(rand.NewPCG(4, 4)), len(c.lat)*len(c.lon), 0, 1)
				checkRoot(t, built(covariance.OnGrid(m, sigma, c.lat, c.lon)), reference(m, sigma, nodes(c.lat, c.lon)...), 2e-8)
			})
		}
	}
}

func TestGridWithoutARootSaysSo(t *testing.T) {
	c := built(covariance.OnGrid(covariance.Model{Correlation: covariance.Gaussian, Length: 9000}, []float64{1}, axis(0, 5, 3), axis(0, 17, 21)))
	if err := new(impulse).Draw(t.Context(), make([]float64, 63), c); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}
