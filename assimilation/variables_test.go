package assimilation_test

import (
	"errors"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// product is the formula u·v.
type product struct{}

func (product) Evaluate(dst []float64, values [][]float64) { floats.MulTo(dst, values[0], values[1]) }

func (product) Derivatives(dst, values [][]float64) {
	copy(dst[0], values[1])
	copy(dst[1], values[0])
}

func TestDeriveObservesAFormulaOfTwoVariables(t *testing.T) {
	ctx, x := t.Context(), []float64{1, 3, 10, 30} // u and v, each at two longitudes
	midway := testkit.Must(assimilation.Interpolate(assimilation.Grid{Lat: []float64{0}, Lon: []float64{0, 10}}, []float64{0}, []float64{5}))
	u, v := testkit.Must(assimilation.Embed(midway, 0, 4)), testkit.Must(assimilation.Embed(midway, 2, 4))
	h := testkit.Must(assimilation.Derive(product{}, u, v))
	y, gradient := make([]float64, 1), make([]float64, 4)
	err := h.Evaluate(ctx, y, x)
	testkit.Must(testkit.Must(h.Linearize(ctx, x)).ApplyTranspose(ctx, gradient, []float64{1}, operators.Accuracy{}))
	if err != nil || y[0] != 2*20 || !slices.Equal(gradient, []float64{10, 10, 1, 1}) {
		t.Errorf("the value is %v, the gradient %v and the error %v", y, gradient, err)
	}
	if _, err := assimilation.Embed(midway, 3, 4); !errors.Is(err, operators.ErrSize) {
		t.Errorf("a variable past the state's end gave %v", err)
	}
	if _, err := assimilation.Derive(product{}, u, midway); !errors.Is(err, operators.ErrSize) {
		t.Errorf("matrices of two shapes gave %v", err)
	}
}
