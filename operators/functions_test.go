package operators_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/trustvar/trustvar/operators"
)

// area is the map from the sides of a rectangle to its area. Its functions add to dst,
// and so rely on being given zeros.
func area() operators.Functions {
	return operators.Functions{
		Inputs: 2, Outputs: 1,
		Apply:   func(dst, x []float64) error { dst[0] += x[0] * x[1]; return nil },
		Tangent: func(dst, x, dx []float64) error { dst[0] += x[1]*dx[0] + x[0]*dx[1]; return nil },
		Adjoint: func(dst, x, dy []float64) error { dst[0] += x[1] * dy[0]; dst[1] += x[0] * dy[0]; return nil },
	}
}

// The observation operator f(x) = x², with its tangent and its adjoint.
func ExampleFunctions() {
	derivative := func(dst, x, v []float64) error { // a 1×1 Jacobian is its own transpose
		dst[0] = 2 * x[0] * v[0]
		return nil
	}
	var square operators.Map = operators.Functions{
		Inputs: 1, Outputs: 1,
		Apply: func(dst, x []float64) error {
			dst[0] = x[0] * x[0]
			return nil
		},
		Tangent: derivative,
		Adjoint: derivative,
	}

	ctx, x := context.Background(), []float64{3}
	value, change := make([]float64, 1), make([]float64, 1)
	if err := square.Evaluate(ctx, value, x); err != nil {
		log.Fatal(err)
	}
	jacobian, err := square.Linearize(ctx, x)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := jacobian.Apply(ctx, change, []float64{0.5}, operators.Accuracy{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(value, change)
	// Output: [9] [3]
}

func TestFunctionsClearTheResultAndCopyThePoint(t *testing.T) {
	x, value, tangent, adjoint := []float64{2, 3}, []float64{9}, []float64{9}, []float64{9, 9}
	j, err := area().Linearize(t.Context(), x)
	if err = errors.Join(err, area().Evaluate(t.Context(), value, x)); err != nil {
		t.Fatal(err)
	}
	clear(x)
	forward, err1 := j.Apply(t.Context(), tangent, []float64{1, 10}, operators.Accuracy{})
	backward, err2 := j.ApplyTranspose(t.Context(), adjoint, []float64{10}, operators.Accuracy{})
	got := fmt.Sprint(value, tangent, adjoint, forward.Then(backward).Cost.Products, errors.Join(err1, err2))
	if want := "[6] [23] [30 20] 2 <nil>"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestFunctionsRefuseWhatIsMissingOrMisSized(t *testing.T) {
	ctx, one, two := t.Context(), []float64{1}, []float64{1, 2}
	noApply, noAdjoint, noDerivatives := area(), area(), area()
	noApply.Apply, noAdjoint.Adjoint, noDerivatives.Tangent, noDerivatives.Adjoint = nil, nil, nil, nil
	failure := func(_ any, err error) error { return err }
	j, err := area().Linearize(ctx, two)
	if err = errors.Join(err, noDerivatives.Evaluate(ctx, one, two)); err != nil {
		t.Fatal(err)
	}
	for k, c := range []struct {
		err, kind error
		text      string
	}{
		{noApply.Evaluate(ctx, one, two), nil, "needs Apply"},
		{failure(noAdjoint.Linearize(ctx, two)), nil, "both of Tangent and Adjoint"},
		{failure(noDerivatives.Linearize(ctx, two)), errors.ErrUnsupported, "no Tangent"},
		{area().Evaluate(ctx, two, two), operators.ErrSize, "room for 2"},
		{failure(area().Linearize(ctx, one)), operators.ErrSize, "was given 1"},
		{failure(j.Apply(ctx, one, one, operators.Accuracy{})), operators.ErrSize, "was given 1"},
		{failure(j.ApplyTranspose(ctx, one, one, operators.Accuracy{})), operators.ErrSize, "room for 1"},
	} {
		if c.err == nil || !strings.Contains(c.err.Error(), c.text) || c.kind != nil && !errors.Is(c.err, c.kind) {
			t.Errorf("case %d: got %v, want %v with %q", k, c.err, c.kind, c.text)
		}
	}
}
