package verify

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// fields is a model of three coupled fields, each in its own units and from its own origin.
// In standard deviations it is zᵢ + sin(zᵢ₊₁)/2, where neighbours belong to different fields.
type fields struct {
	n             int
	units         [3]float64
	origin        float64 // in standard deviations
	single        bool
	tangent, back int // the output whose tangent is halved, with its adjoint; the input whose adjoint alone is; or -1
}

func (f fields) place() (at Place) {
	for i := range f.n {
		at.X, at.Spread = append(at.X, (f.origin+0.3)*f.units[i%3]), append(at.Spread, f.units[i%3])
	}
	return at
}

func (f fields) functions() operators.Functions {
	round := func(v float64) float64 {
		if f.single {
			return float64(float32(v))
		}
		return v
	}
	halved := func(i, faulty int) float64 {
		if i == faulty {
			return 0.5
		}
		return 1
	}
	unit := func(i int) float64 { return f.units[i%3] }
	next := func(i int) int { return (i + 1) % f.n }
	z := func(x []float64, i int) float64 { return (round(x[i]) - f.origin*unit(i)) / unit(i) }
	coupling := func(x []float64, i int) float64 { return math.Cos(z(x, next(i))) / 2 * unit(i) / unit(next(i)) }
	return operators.Functions{
		Inputs: f.n, Outputs: f.n,
		Apply: func(dst, x []float64) error {
			for i := range dst {
				dst[i] = round(round(x[i]) + unit(i)*math.Sin(z(x, next(i)))/2)
			}
			return nil
		},
		Tangent: func(dst, x, dx []float64) error {
			for i := range dst {
				dst[i] = halved(i, f.tangent) * round(round(dx[i])+round(coupling(x, i)*dx[next(i)]))
			}
			return nil
		},
		Adjoint: func(dst, x, dy []float64) error {
			for i, v := range dy {
				v *= halved(i, f.tangent)
				dst[i], dst[next(i)] = round(dst[i]+v), round(dst[next(i)]+coupling(x, i)*v)
			}
			if f.back >= 0 {
				dst[f.back] /= 2
			}
			return nil
		},
	}
}

// productsOnly hides a covariance's diagonal, as a plugin does.
type productsOnly struct{ operators.Operator }

func TestVerdictsDoNotDependOnUnits(t *testing.T) {
	mixed := [3]float64{1e12, 1, 1e-12}
	for _, f := range []fields{
		{n: 3, units: [3]float64{1, 1, 1}},
		{n: 3, units: mixed},
		{n: 3, units: mixed, origin: 1e9},
		{n: 3, units: mixed, origin: 3000, single: true},
		{n: 300, units: mixed, origin: 1e9},
		{n: 300, units: mixed, origin: 3000, single: true},
		{n: 100_002, units: mixed, origin: 1000, single: true},
	} {
		t.Run(fmt.Sprintf("%+v", f), func(t *testing.T) {
			f.testStart(t)
			if f.n < 1000 {
				f.testMap(t)
			}
		})
	}
}

func (f fields) testStart(t *testing.T) {
	at := f.place()
	b := testkit.Must(operators.NewDiagonal(floats.MulTo(make([]float64, f.n), at.Spread, at.Spread)))
	for _, prior := range []*trustregion.Background{{Covariance: b}, {Covariance: productsOnly{b}}, nil} {
		for _, f.back = range []int{-1, 0, f.n - 1} {
			f.tangent = -1
			if f.n > 1000 && (testing.Short() || f.back == 0) {
				continue
			}
			err := Adjoints(t.Context(), trustregion.Problem{Background: prior, Model: f.functions()}, at.X)
			if _, caught := errors.AsType[*MismatchError](err); caught != (f.back >= 0) {
				t.Errorf("adjoint of %d halved, with a prior %T: %v", f.back, prior, err)
			}
		}
	}
}

func (f fields) testMap(t *testing.T) {
	at := f.place()
	sound := Passed
	if f.single {
		sound = Marginal
	}
	for _, at.Spread = range [][]float64{at.Spread, nil} {
		for _, faults := range [][2]int{{-1, -1}, {f.n - 1, -1}, {-1, f.n - 1}} {
			f.back, f.tangent = faults[0], faults[1]
			tests := testkit.Must(Map(t.Context(), f.functions(), at))
			for k, faulty := range faults {
				// Without a prior nothing tells how far from its origin a variable is, so the steps are not ideal.
				if v := tests[k].Verdict; (v == Failed) != (faulty >= 0) || faulty < 0 && at.Spread != nil && v > sound {
					t.Errorf("faults %v, prior %t: %+v", faults, at.Spread != nil, tests[k])
				}
			}
		}
	}
}

// TestOutputsThatCancel has many outputs that are zero but for rounding, and so have no size of their own.
func TestOutputsThatCancel(t *testing.T) {
	const n = 200
	rng, x := rand.New(rand.NewPCG(3, 4)), slices.Repeat([]float64{1}, n)
	shares := direction(rng, x)
	apply := func(dst, x []float64) error { //nolint:unparam // the signature is that of Functions.Apply
		copy(dst, x)
		for i, v := range x {
			dst[n+i] = shares[i]*v + (1-shares[i])*v - v
		}
		return nil
	}
	for slip, want := range map[float64]Verdict{1: Passed, 0.5: Failed} {
		m := operators.Functions{
			Inputs: n, Outputs: 2 * n, Apply: apply,
			Tangent: func(dst, _, dx []float64) error { return apply(dst, dx) },
			Adjoint: func(dst, _, dy []float64) error {
				copy(dst, dy)
				dst[0] *= slip
				return nil
			},
		}
		for _, spread := range [][]float64{x, nil} {
			if tests := testkit.Must(Map(t.Context(), m, Place{X: x, Spread: spread})); tests[0].Verdict != want || tests[1].Verdict == Failed {
				t.Errorf("slip %v: %+v", slip, tests)
			}
		}
	}
}

// singleDiagonal is the identity in single precision, which it reports as the SDKs do. Its adjoint
// multiplies the last value by slip.
type singleDiagonal struct {
	operators.Linear
	slip float64
}

func (s singleDiagonal) Evaluate(_ context.Context, dst, x []float64) error {
	copy(dst, x)
	return nil
}

func (s singleDiagonal) Linearize(context.Context, []float64) (operators.Linear, error) {
	return s, nil
}

func (s singleDiagonal) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	for i, v := range x {
		dst[i] = float64(float32(v))
	}
	return operators.Report{Omega: 0x1p-24}, nil
}

func (s singleDiagonal) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := s.Apply(ctx, dst, y, acc)
	dst[len(dst)-1] *= s.slip
	return report, err
}

func TestReportedSinglePrecisionHidesNoSmallVariable(t *testing.T) {
	for slip, want := range map[float64]Verdict{1: Passed, 0.5: Failed} {
		at := Place{X: []float64{1e5, 280, 5e-6}, Spread: []float64{100, 1, 1e-6}}
		if tests := testkit.Must(Map(t.Context(), singleDiagonal{operators.Identity(3), slip}, at)); tests[0].Verdict != want {
			t.Errorf("slip %v: %+v", slip, tests)
		}
	}
}
