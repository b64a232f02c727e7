package operators_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/operators"
)

// trajectorySwing is the step (a, b) → (a + b/2, b − sin(a)/2).
type trajectorySwing struct {
	evaluations int
	fault       func(evaluation int, dst []float64) error
}

func (*trajectorySwing) Dims() (outputs, inputs int) { return 2, 2 }

func (s *trajectorySwing) Evaluate(_ context.Context, dst, x []float64) error {
	s.evaluations++
	dst[0], dst[1] = x[0]+x[1]/2, x[1]-math.Sin(x[0])/2
	if s.fault != nil {
		return s.fault(s.evaluations, dst)
	}
	return nil
}

func (*trajectorySwing) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	return operators.NewDense(2, 2, []float64{1, 0.5, -math.Cos(x[0]) / 2, 1})
}

// trajectoryByComplexStep returns the states of a swing and their Jacobian.
func trajectoryByComplexStep(x []float64, steps []int) ([]float64, *mat.Dense) {
	const h = 1e-30
	states, jacobian := make([]float64, 2*len(steps)), mat.NewDense(2*len(steps), 2, nil)
	for k, step := range steps {
		for j := range 2 {
			z := []complex128{complex(x[0], 0), complex(x[1], 0)}
			z[j] += complex(0, h)
			for range step {
				z[0], z[1] = z[0]+z[1]/2, z[1]-cmplx.Sin(z[0])/2
			}
			for i := range z {
				states[2*k+i] = real(z[i])
				jacobian.Set(2*k+i, j, imag(z[i])/h)
			}
		}
	}
	return states, jacobian
}

func trajectoryOf(t *testing.T, model operators.Map, steps ...int) operators.Map {
	t.Helper()
	m, err := operators.Trajectory(model, steps)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

var trajectorySteps = [][]int{{0}, {1}, {4}, {0, 1, 2}, {2, 3, 7}}

func TestTrajectoryOfNonlinearModel(t *testing.T) {
	for _, steps := range trajectorySteps {
		t.Run(fmt.Sprint(steps), func(t *testing.T) {
			model, x, last := &trajectorySwing{}, []float64{0.9, -0.2}, slices.Max(steps)
			m := trajectoryOf(t, model, steps...)
			if _, ok := m.(operators.Linear); ok {
				t.Error("the trajectory claims to be linear")
			}
			jacobian, err := m.Linearize(t.Context(), x)
			if err != nil {
				t.Fatal(err)
			}
			// Neither of the next two calls may disturb that Jacobian.
			if _, err := m.Linearize(t.Context(), []float64{3, 3}); err != nil {
				t.Fatal(err)
			}
			model.evaluations = 0
			got := make([]float64, 2*len(steps))
			if err := m.Evaluate(t.Context(), got, x); err != nil || model.evaluations != last {
				t.Fatalf("Evaluate took %d steps and returned %v", model.evaluations, err)
			}
			states, want := trajectoryByComplexStep(x, steps)
			if !floats.EqualApprox(got, states, 1e-14) {
				t.Errorf("got the states %v, want %v", got, states)
			}
			matrixCheckProducts(t, jacobian, want, last)
		})
	}
}

func TestTrajectoryOfLinearModel(t *testing.T) {
	a := mat.NewDense(3, 3, matrixNoise(rand.New(rand.NewPCG(4, 4)), 9))
	model, err := operators.FromMatrix(a)
	if err != nil {
		t.Fatal(err)
	}
	for _, steps := range trajectorySteps {
		want := mat.NewDense(3*len(steps), 3, nil)
		for k, step := range steps {
			want.Slice(3*k, 3*k+3, 0, 3).(*mat.Dense).Pow(a, step)
		}
		got, ok := trajectoryOf(t, model, steps...).(operators.Linear)
		if !ok {
			t.Fatal("the trajectory of a matrix is not linear")
		}
		matrixCheckProducts(t, got, want, slices.Max(steps))
	}
}

// trajectoryLoose is the identity, made too large by as much as it is allowed.
type trajectoryLoose struct{ *operators.Diagonal }

func (trajectoryLoose) Apply(_ context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	floats.ScaleTo(dst, 1+acc.Omega, x)
	return operators.Report{Omega: acc.Omega}, nil
}

func (l trajectoryLoose) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	return l.Apply(ctx, dst, y, acc)
}

func TestTrajectorySharesAccuracyAmongSteps(t *testing.T) {
	l := trajectoryOf(t, trajectoryLoose{operators.Identity(1)}, 10).(operators.Linear)
	for _, apply := range []func(context.Context, []float64, []float64, operators.Accuracy) (operators.Report, error){
		l.Apply, l.ApplyTranspose,
	} {
		dst := make([]float64, 1)
		report, err := apply(t.Context(), dst, []float64{1}, operators.Accuracy{Omega: 0.2})
		if err != nil || report.Omega > 0.2 || report.Omega < 0.1 || math.Abs(dst[0]-1-report.Omega) > 1e-14 || !report.Estimated {
			t.Errorf("asked for 0.2, got an error of %v, reported as %+v, %v", dst[0]-1, report, err)
		}
	}
}

func TestTrajectoryFaults(t *testing.T) {
	broken := errors.New("broken")
	model := &trajectorySwing{fault: func(evaluation int, dst []float64) error {
		switch evaluation {
		case 2:
			dst[1] = math.NaN()
		case 5:
			return broken
		}
		return nil
	}}
	m, dst, x := trajectoryOf(t, model, 1, 6), make([]float64, 4), []float64{1, 1}
	if err := m.Evaluate(t.Context(), dst, x); err != nil || floats.HasNaN(dst[:2]) || !floats.HasNaN(dst[2:]) || model.evaluations != 2 {
		t.Errorf("NaN at step 2 gave %v, %v after %d steps", dst, err, model.evaluations)
	}
	if err := m.Evaluate(t.Context(), dst, x); !errors.Is(err, broken) || !strings.Contains(err.Error(), "step 3") {
		t.Errorf("a failure at step 3 gave %v", err)
	}
	if err := m.Evaluate(t.Context(), dst[1:], x); !errors.Is(err, operators.ErrSize) {
		t.Errorf("a short dst gave %v", err)
	}
	if _, err := m.Linearize(t.Context(), x[1:]); !errors.Is(err, operators.ErrSize) {
		t.Errorf("a short x gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := m.Linearize(ctx, x); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled context gave %v", err)
	}
}

type trajectoryWhole struct{ trajectorySwing }

func (*trajectoryWhole) Trajectory(steps []int) (operators.Map, error) {
	return nil, fmt.Errorf("asked for %v at once", steps)
}

func TestTrajectoryRefusals(t *testing.T) {
	wide, err := operators.NewDense(1, 2, []float64{1, 2})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		model operators.Map
		steps []int
		want  string
	}{
		{wide, []int{1}, "maps 2 values to 1"},
		{&trajectorySwing{}, nil, "at least one step"},
		{&trajectorySwing{}, []int{-1}, "number 0 is -1"},
		{&trajectorySwing{}, []int{0, 2, 2}, "number 2 is 2"},
		{&trajectoryWhole{}, []int{1, 3}, "asked for [1 3] at once"},
	} {
		if _, err := operators.Trajectory(c.model, c.steps); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want an error with %q", err, c.want)
		}
	}
}
