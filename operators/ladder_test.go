package operators_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/precision"
	"github.com/trustvar/trustvar/operators"
)

// A coarse model serves while it is accurate enough, and the fine one is not set
// up until a product needs it.
func ExampleLadder() {
	model := func(name string, omega float64, gains ...float64) operators.Level {
		return operators.Level{Omega: omega, Build: func(context.Context) (operators.Operator, float64, error) {
			fmt.Println("building the", name, "model")
			op, err := operators.NewDiagonal(gains)
			return op, omega, err
		}}
	}
	ladder, err := operators.NewLadder(2, 2, model("coarse", 0.02, 1, 2), model("fine", 0, 1.01, 1.98))
	if err != nil {
		log.Fatal(err)
	}
	y := make([]float64, 2)
	for _, omega := range []float64{0.1, 1e-3, 0.05} {
		report, err := ladder.Apply(context.Background(), y, []float64{1, 1}, operators.Accuracy{Omega: omega})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("asked %v, reached %v: %v\n", omega, report.Omega, y)
	}
	// Output:
	// building the coarse model
	// asked 0.1, reached 0.02: [1 2]
	// building the fine model
	// asked 0.001, reached 0: [1.01 1.98]
	// asked 0.05, reached 0.02: [1 2]
}

// marker is a 1×1 level that writes its number, and reports an ω of its own.
type marker struct{ number, omega float64 }

func (marker) Dims() (rows, cols int) { return 1, 1 }

func (m marker) Apply(_ context.Context, dst, _ []float64, _ operators.Accuracy) (operators.Report, error) {
	dst[0] = m.number
	return operators.Report{Omega: m.omega, Cost: operators.Cost{Products: 1}}, nil
}

func TestLadderChoosesTheCheapestLevel(t *testing.T) {
	var built []float64
	level := func(expected, measured float64, m marker) operators.Level {
		return operators.Level{Omega: expected, Estimated: m.number == 1, Build: func(context.Context) (operators.Operator, float64, error) {
			built = append(built, m.number)
			return m, measured, nil
		}}
	}
	ladder, err := operators.NewLadder(1, 1,
		level(0.125, 0.5, marker{0, 0}), level(0.1, 0.0625, marker{1, 0.125}), level(0.01, 0.01, marker{2, 0}))
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		why                    string
		asked, number, reached float64
		products               int
		built                  []float64
	}{
		{"none serves, so the last does", 0, 2, 0.01, 1, []float64{2}},
		{"the first is worse than expected", 0.25, 1, 1.0625*1.125 - 1, 1, []float64{2, 0, 1}},
		{"the first just serves", 0.5, 0, 0.5, 1, []float64{2, 0, 1}},
		{"the second misses what it is asked", 0.07, 2, 0.01, 2, []float64{2, 0, 1}},
	} {
		y := []float64{-1}
		got, err := ladder.Apply(t.Context(), y, []float64{1}, operators.Accuracy{Omega: c.asked})
		want := operators.Report{Omega: c.reached, Estimated: c.number == 1, Cost: operators.Cost{Products: c.products}}
		if err != nil || y[0] != c.number || got != want || !slices.Equal(built, c.built) {
			t.Errorf("%s: level %v gave %+v and %v, having built %v", c.why, y[0], got, err, built)
		}
	}
}

func TestLadderErrors(t *testing.T) {
	try := func(expected float64, op operators.Operator, omega float64, failure error) error {
		ladder, err := operators.NewLadder(1, 1, operators.Level{
			Omega: expected,
			Build: func(context.Context) (operators.Operator, float64, error) { return op, omega, failure },
		})
		if err == nil {
			_, err = ladder.ApplyTranspose(t.Context(), []float64{0}, []float64{1}, operators.Accuracy{})
		}
		return err
	}
	_, empty := operators.NewLadder(1, 1)
	_, unbuilt := operators.NewLadder(1, 1, operators.Level{})
	_, indefinite := precision.Ladder(nil, 0)
	for want, err := range map[string]error{
		"at least one level": empty,
		"no Build":           unbuilt,
		"must be positive":   indefinite,
		"is -1":              try(-1, marker{}, 0, nil),
		"is NaN":             try(0, marker{}, math.NaN(), nil),
		"no operator":        try(0, nil, 0, nil),
		"2×2, not 1×1":       try(0, operators.Identity(2), 0, nil),
		"transposed":         try(0, marker{}, 0, nil),
		"0): no licence":     try(0, nil, 0, errors.New("no licence")),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestPrecisionLadderHoldsItsAccuracy(t *testing.T) {
	const n = 30
	a := graded(n, n, [2]float64{}, [2]float64{}, 12.3)
	var eigen mat.EigenSym
	var factor mat.Cholesky
	if s := mat.NewSymDense(n, a.RawMatrix().Data); !eigen.Factorize(s, false) || !factor.Factorize(s) {
		t.Fatal("the matrix is not definite")
	}
	x := mat.NewVecDense(n, graded(1, n, [2]float64{}, [2]float64{}, 0).RawRowView(0))
	for form, m := range storedForms(t, a) {
		ladder, err := precision.Ladder(m, eigen.Values(nil)[0])
		if err != nil {
			t.Fatal(err)
		}
		for asked, cost := range map[float64]operators.Cost{
			1e-2: {Products: 1, Half: 1}, 1e-5: {Products: 1, Single: 1}, 1e-10: {Products: 1},
		} {
			c := mat.NewVecDense(n, nil)
			report, err := ladder.Apply(t.Context(), c.RawVector().Data, x.RawVector().Data, operators.Accuracy{Omega: asked})
			var gap, solved mat.VecDense
			gap.MulVec(a, x)
			gap.SubVec(&gap, c)
			if err := errors.Join(err, factor.SolveVecTo(&solved, &gap)); err != nil {
				t.Fatal(err)
			}
			omega := math.Sqrt(mat.Dot(&gap, &solved) / mat.Inner(x, a, x))
			if report.Cost != cost || report.Omega > asked || !(omega <= report.Omega+1e-15) {
				t.Errorf("%s, asked for %g: ω is %g, and the report %+v", form, asked, omega, report)
			}
		}
	}
}
