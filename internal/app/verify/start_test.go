package verify

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/trustregion"
)

// lattice is a ring of coupled logistic maps in single precision, which is chaotic.
// Its adjoint has the coupling times slip.
func lattice(n int, slip float32) plugins.Functions {
	const r, coupling = float32(3.99), float32(0.05)
	slope := func(x float64) float32 { return r * (1 - 2*float32(x)) }
	mix := func(dst []float64, f func(i int) float32) {
		for i := range dst {
			dst[i] = float64((1-coupling)*f(i) + coupling*f((i+1)%n))
		}
	}
	return plugins.Functions{
		Inputs: n, Outputs: n,
		Apply: func(dst, x []float64) error {
			mix(dst, func(i int) float32 { return r * float32(x[i]) * (1 - float32(x[i])) })
			return nil
		},
		Tangent: func(dst, x, dx []float64) error {
			mix(dst, func(i int) float32 { return slope(x[i]) * float32(dx[i]) })
			return nil
		},
		Adjoint: func(dst, x, dy []float64) error {
			for i := range dst {
				dst[i] = float64(slope(x[i]) * ((1-coupling)*float32(dy[i]) + slip*coupling*float32(dy[(i+n-1)%n])))
			}
			return nil
		},
	}
}

func TestSinglePrecisionOverAChaoticWindow(t *testing.T) {
	const n, steps, starts = 40, 100, 200
	sound := testkit.Must(operators.Trajectory(lattice(n, 1), []int{steps / 2, steps}))
	slipped := testkit.Must(operators.Trajectory(lattice(n, 1.01), []int{steps / 2, steps}))
	rng, x := rand.New(rand.NewPCG(1, 2)), make([]float64, n)
	spread := slices.Repeat([]float64{1}, n)
	prior := &trustregion.Background{Covariance: operators.Identity(n)}
	worst, growth, caught := 0.0, math.Inf(1), 0
	for range starts {
		for i := range x {
			x[i] = rng.Float64()
		}
		if err := Adjoints(t.Context(), trustregion.Problem{Model: sound, Background: prior}, x); err != nil {
			t.Error(err)
		}
		if Adjoints(t.Context(), trustregion.Problem{Model: slipped, Background: prior}, x) != nil {
			caught++
		}
		p := testkit.Must(newAdjointTest(t.Context(), rng, testkit.Must(sound.Linearize(t.Context(), x)), Place{X: x, Spread: spread}, false))
		worst, growth = max(worst, p.mismatch), min(growth, floats.Norm(p.forward.sizes, 2)/floats.Norm(spread, 2))
	}
	t.Logf("growth at least %.1e, mismatch at most %.1e, %d of %d slips caught", growth, worst, caught, starts)
	if growth < 1e10 || worst > startTolerance/5 || caught < starts*9/10 {
		t.Error("the tolerance does not separate rounding from a slip of 1% in one term")
	}
}

// spy is the identity with a tangent that errs by a given share. It records its calls.
type spy struct {
	n               int
	wrong, reported float64
	value           float64 // added to each output
	refusal         error
	calls           []string
	asked           context.Context
}

func (s *spy) Dims() (int, int) { return s.n, s.n }

func (s *spy) Evaluate(_ context.Context, dst, x []float64) error {
	s.calls = append(s.calls, "evaluate")
	copy(dst, x)
	floats.AddConst(s.value, dst)
	return nil
}

func (s *spy) Linearize(ctx context.Context, _ []float64) (operators.Linear, error) {
	s.calls, s.asked = append(s.calls, "linearize"), ctx
	return s, s.refusal
}

func (s *spy) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	s.calls = append(s.calls, "tangent")
	floats.ScaleTo(dst, 1+s.wrong, x)
	return operators.Report{Omega: s.reported}, nil
}

func (s *spy) ApplyTranspose(_ context.Context, dst, y []float64, _ operators.Accuracy) (operators.Report, error) {
	s.calls = append(s.calls, "adjoint")
	copy(dst, y)
	return operators.Report{}, nil
}

func TestAdjoints(t *testing.T) {
	const n, once = 30, "linearize tangent tangent tangent adjoint adjoint"
	twice := once + strings.Repeat(" tangent", 21) + " adjoint adjoint evaluate"
	for _, c := range []struct {
		name  string
		term  spy
		fails bool
		calls string
	}{
		{"right", spy{}, false, once},
		{"wrong", spy{wrong: 0.01}, true, twice},
		{"inexact and honest", spy{wrong: 0.01, reported: 0.01}, false, once},
		{"worse than it says", spy{wrong: 0.1, reported: 1e-4}, true, twice},
		{"NaN in a product", spy{wrong: math.NaN()}, true, twice},
		{"undefined", spy{wrong: math.NaN(), value: math.NaN()}, false, twice},
		{"no finite derivative", spy{refusal: operators.ErrNotFinite}, false, "linearize"},
		{"no derivatives", spy{refusal: errors.ErrUnsupported}, false, "linearize"},
	} {
		c.term.n = n
		model := &spy{n: n}
		err := Adjoints(t.Context(), trustregion.Problem{Background: &trustregion.Background{Covariance: operators.Identity(n)}, Model: model, Terms: []trustregion.Term{
			{Name: "stored", Operator: operators.Identity(n)}, {Name: "radar", Operator: &c.term},
		}}, slices.Repeat([]float64{2}, n))
		_, mismatch := errors.AsType[*MismatchError](err)
		if mismatch != c.fails || (err != nil) != c.fails || c.fails && !strings.HasPrefix(err.Error(), "radar: ") {
			t.Errorf("%s: got %v", c.name, err)
		}
		if got := strings.Join(c.term.calls, " "); got != c.calls || strings.Join(model.calls, " ") != once+" evaluate" {
			t.Errorf("%s: the term had %q and the model %q", c.name, got, model.calls)
		}
		if model.asked.Err() == nil {
			t.Errorf("%s: the linearisation was not released", c.name)
		}
	}
}
