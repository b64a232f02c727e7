package verify_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/system"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/ranktest"
	"github.com/trustvar/trustvar/operators"
)

func TestTheTestsOfASystemFindEachFaultInAnyUnits(t *testing.T) {
	const n, m = 12, 9
	type whole = ranktest.Whole
	// scaled multiplies one value of a product by a factor.
	scaled := func(f func(x, d []float64) []float64, i int, factor float64) func(x, d []float64) []float64 {
		return func(x, d []float64) []float64 {
			product := f(x, d)
			product[i] *= factor
			return product
		}
	}
	mismatch := func(err error) bool { return errors.As(err, new(*verify.MismatchError)) }
	none := func(err error) bool { return err == nil }
	for name, c := range map[string]struct {
		spoil   func(w *whole, i int)
		failing []string
		atStart func(error) bool
	}{
		"none": {func(*whole, int) {}, nil, none},
		"an unused row that is not defined": {func(w *whole, _ int) {
			apply := w.Apply
			w.Apply = func(x []float64) []float64 { return append(apply(x)[:m-1], math.NaN()) }
		}, nil, none},
		"an adjoint that forgets a variable": {func(w *whole, i int) { w.Adjoint = scaled(w.Adjoint, i, 0) }, []string{"adjoint"}, mismatch},
		"a tangent with a wrong row": {
			func(w *whole, i int) { w.Tangent = scaled(w.Tangent, i, 1.5) }, []string{"adjoint", "tangent"}, mismatch,
		},
		"derivatives at the background alone": {func(w *whole, _ int) {
			tangent, adjoint := w.Tangent, w.Adjoint
			w.Tangent = func(_, dx []float64) []float64 { return tangent(w.Background, dx) }
			w.Adjoint = func(_, dy []float64) []float64 { return adjoint(w.Background, dy) }
		}, []string{"tangent"}, none},
		"a covariance with a wrong row": {func(w *whole, i int) {
			covariance := w.Covariance
			w.Covariance = func(v []float64) []float64 {
				product := covariance(v)
				product[i] *= 1.5
				return product
			}
		}, []string{"symmetry"}, func(err error) bool { return errors.Is(err, operators.ErrNotSymmetric) }},
	} {
		for seed := range 8 {
			d := ranktest.NewDense(dt.NewRand(seed), n, m, n-seed, 0.8, float64(seed%2*8))
			link := d.Link(1 + seed%3)
			c.spoil(&link.Whole, seed)
			s := verify.System{Path: system.NewPath(link, m), Weights: numeric.Reciprocals(d.OutputUnits)}
			s.Weights[m-1] = 0
			if err := s.AtStart(t.Context()); !c.atStart(err) {
				t.Errorf("%s, seed %d: the error at the start is %v", name, seed, err)
			}
			var failing []string
			tests := dt.Must(s.Tests(t.Context()))
			for _, test := range tests {
				if test.Verdict != verify.Passed {
					failing = append(failing, test.Name)
				}
			}
			if !slices.Equal(failing, c.failing) {
				t.Errorf("%s, seed %d: the tests are %+v", name, seed, tests)
			}
		}
	}
}
