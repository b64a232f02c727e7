package trustregion_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

var inObservationSpace = trustregion.Settings{Space: trustregion.ObservationSpace}

// network has two groups of 300 stations between the points of a line. The first has correlated errors.
func network(ctx context.Context, diagonalB bool, s operators.InverseSettings) trustregion.Problem {
	const n, m = 900, 300
	rng := dt.NewRand(1)
	p := trustregion.Problem{Background: &trustregion.Background{State: rng.Vector(n), Covariance: independentIn(filled(n, 3))}}
	if !diagonalB {
		p.Background.Covariance = correlationIn(n, covariance.Model{Correlation: covariance.SOAR, Length: 10})(filled(n, 3))
	}
	for _, errors := range []covarianceIn{correlationIn(m, covariance.Model{Correlation: covariance.GaspariCohn, Length: 3, Nugget: 0.1}), independentIn} {
		var rows, cols []int
		var weights []float64
		for i := range m {
			j, share := 3*i+rng.IntN(2), rng.Float64()
			rows, cols, weights = append(rows, i, i), append(cols, j, j+1), append(weights, share, 1-share)
		}
		p.Terms = append(p.Terms, trustregion.Term{
			Operator: dt.Must(operators.NewSparse(m, n, rows, cols, weights)), Values: rng.Vector(m),
			Weight: dt.Must(operators.NewInverse(ctx, errors(filled(m, 0.2)), s)),
		})
	}
	return p
}

// denseSignal returns the trace of S⁻¹JBJᵀ for a network.
func denseSignal(ctx context.Context, p trustregion.Problem) float64 {
	var j, signal, s, gain mat.Dense
	j.Stack(p.Terms[0].Operator.(mat.Matrix), p.Terms[1].Operator.(mat.Matrix))
	signal.Product(&j, productsOf(ctx, p.Background.Covariance), j.T())
	s.CloneFrom(&signal)
	for k, t := range p.Terms {
		m := len(t.Values)
		block := s.Slice(k*m, (k+1)*m, k*m, (k+1)*m).(*mat.Dense)
		block.Add(block, productsOf(ctx, t.Weight.Covariance()))
	}
	dt.Must(0, gain.Solve(&s, &signal))
	return gain.Trace()
}

func TestAutoTakesObservationSpaceAndSavesIterations(t *testing.T) {
	testenv.Slow(t)
	for _, diagonalB := range []bool{false, true} {
		p := network(t.Context(), diagonalB, operators.InverseSettings{})
		want := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Space: trustregion.StateSpace, Tolerance: 1e-12}))
		got := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{SignalSamples: 5}))
		if got.Status != trustregion.Converged || got.Estimated || got.Space != trustregion.ObservationSpace || want.Space != trustregion.StateSpace {
			t.Fatalf("diagonal B %v: %v in %v space", diagonalB, got.Status, got.Space)
		}
		if excess := got.Cost - want.Cost; !(math.Abs(excess) <= got.Remaining+got.CostError+2e-12*want.Cost) || got.Remaining > 1e-8*got.Cost {
			t.Errorf("diagonal B %v: the cost is %g above the least, and said to be within %g", diagonalB, excess, got.Remaining)
		}
		if t.Log(got.Counts, want.Counts); got.Counts.Iterations != 1 || got.Counts.CGIterations > want.Counts.CGIterations/5 {
			t.Errorf("diagonal B %v: the work is %+v, against %+v in state space", diagonalB, got.Counts, want.Counts)
		}
		if signal, exact := got.Signal, denseSignal(t.Context(), p); !(math.Abs(signal.Total-exact) <= 2*signal.Error) || signal.Counts.CGIterations > 20 {
			t.Errorf("diagonal B %v: the signal is %v ± %v from %d iterations, and truly %v", diagonalB, signal.Total, signal.Error, signal.Counts.CGIterations, exact)
		}
	}
}

func TestAutoLosesLittleWithAnyKindOfB(t *testing.T) {
	testenv.Slow(t)
	const n = 900
	rng, members, ones := dt.NewRand(2), make([][]float64, 30), filled(n, 1)
	for k := range members {
		members[k] = rng.Vector(n)
	}
	of := func(c covariance.Correlation, length float64) operators.Structured {
		return correlationIn(n, covariance.Model{Correlation: c, Length: length})(ones)
	}
	ensemble := dt.Must(covariance.Ensemble(members, nil))
	for name, b := range map[string]operators.Operator{
		"gaussian": of(covariance.Gaussian, 200), "exponential": of(covariance.Exponential, 5), "ensemble": ensemble,
		"localised": dt.Must(covariance.Ensemble(members, of(covariance.GaspariCohn, 100))),
		"hybrid":    dt.Must(covariance.Sum([]float64{0.5, 0.5}, of(covariance.SOAR, 30), ensemble)),
	} {
		p := network(t.Context(), true, operators.InverseSettings{})
		p.Background.Covariance = b
		auto := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
		state := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{Space: trustregion.StateSpace}))
		t.Log(name, auto.Space, auto.Counts.CGIterations, state.Counts.CGIterations)
		if auto.Status != trustregion.Converged || auto.Counts.CGIterations > state.Counts.CGIterations+10 || math.Abs(auto.Cost/state.Cost-1) > 1e-8 {
			t.Errorf("%s: %v at %v after %d iterations, against %v after %d", name, auto.Status, auto.Cost, auto.Counts.CGIterations, state.Cost, state.Counts.CGIterations)
		}
	}
}

func TestAutoKeepsInnerSolvesThatWereAskedFor(t *testing.T) {
	for name, c := range map[string]struct {
		inverse  operators.InverseSettings
		settings trustregion.Settings
	}{
		"cg":                {inverse: operators.InverseSettings{Method: operators.CG}},
		"no preconditioner": {inverse: operators.InverseSettings{NoPreconditioner: true}},
		"accuracy":          {settings: trustregion.Settings{Accuracy: subproblem.Full()}},
		"epsilon":           {settings: trustregion.Settings{Epsilon: 0.5}},
		"limit":             {settings: trustregion.Settings{MaxCGIterations: 3}},
	} {
		c.settings.MaxIterations = 1
		if r := dt.Must(trustregion.Minimize(t.Context(), network(t.Context(), true, c.inverse), nil, c.settings)); r.Space != trustregion.StateSpace {
			t.Errorf("%s: %v space", name, r.Space)
		}
	}
}

func TestTheDualityGapBoundsWhatRemains(t *testing.T) {
	testenv.Slow(t)
	for seed := range 5 {
		for _, bend := range []float64{0, 0.3, 0.9} {
			for _, tolerance := range []float64{1e-3, 1e-8, trustregion.RoundingLevel} {
				a, s := newAnalysis(t.Context(), seed, bend, 1), inObservationSpace
				s.Tolerance = tolerance
				r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, s))
				if r.Status != trustregion.Converged || r.Estimated || r.Space != s.Space || !(a.obtainable(r.X) <= r.Remaining+1e-18*r.Cost) ||
					r.Remaining > max(1.001*tolerance, 1e-12)*r.Cost || math.Abs(r.Cost-a.cost(r.X)) > r.CostError+1e-12*r.Cost {
					t.Errorf("seed %d, bend %v, tolerance %g: %v in %v space at %v (truly %v), with %g to gain, said to be %g",
						seed, bend, tolerance, r.Status, r.Space, r.Cost, a.cost(r.X), a.obtainable(r.X), r.Remaining)
				}
				for _, it := range r.History {
					if it.Step > it.Radius*(1+1e-9) {
						t.Errorf("seed %d, bend %v: a step of %v in a radius of %v", seed, bend, it.Step, it.Radius)
					}
				}
			}
		}
	}
}

// sloppy errs by all that it is allowed.
type sloppy struct {
	operators.Operator
	loosest float64
}

func (s *sloppy) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := s.Operator.Apply(ctx, dst, x, acc)
	for i := range dst {
		dst[i] *= 1 + acc.Omega
	}
	report.Omega, s.loosest = acc.Omega, max(s.loosest, acc.Omega)
	return report, err
}

func TestObservationSpaceAllowsInexactProducts(t *testing.T) {
	a := newAnalysis(t.Context(), 1, 0, 1)
	b := &sloppy{Operator: a.Background.Covariance}
	a.Background.Covariance = b
	r := dt.Must(trustregion.Minimize(t.Context(), a.Problem, nil, inObservationSpace))
	if r.Status != trustregion.Converged || r.Estimated || r.Space != trustregion.ObservationSpace || a.obtainable(r.X) > r.Remaining || b.loosest < 1e-4 {
		t.Errorf("%v with %g to gain, said to be %g, and ω up to %g", r.Status, a.obtainable(r.X), r.Remaining, b.loosest)
	}
}

func TestObservationSpaceRunsAModel(t *testing.T) {
	a := newAnalysis(t.Context(), 2, 0.3, 1)
	p := a.Problem
	p.Model, p.Terms = a.h, slices.Clone(p.Terms)
	p.Terms[0].Operator = operators.Identity(len(a.y))
	r := dt.Must(trustregion.Minimize(t.Context(), p, nil, inObservationSpace))
	if r.Status != trustregion.Converged || r.Space != trustregion.ObservationSpace || a.obtainable(r.X) > r.Remaining {
		t.Errorf("%v in %v space, with %g to gain, said to be %g", r.Status, r.Space, a.obtainable(r.X), r.Remaining)
	}
}

// scattered has m accurate observations, each of three nearby variables among n.
func scattered(ctx context.Context, n, m int, background, errors covarianceIn) trustregion.Problem {
	rng := dt.NewRand(1)
	var rows, cols []int
	for i := range m {
		k := rng.IntN(n)
		rows, cols = append(rows, i, i, i), append(cols, k, (k+1+rng.IntN(2))%n, (k+3+rng.IntN(2))%n)
	}
	h := dt.Must(operators.NewSparse(m, n, rows, cols, rng.Vector(3*m)))
	return trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, n), Covariance: background(filled(n, 1))},
		Terms: []trustregion.Term{{
			Operator: h, Values: floats.AddScaledTo(make([]float64, m), dt.Mul(h, rng.Vector(n)), 1e-3, rng.Vector(m)),
			Weight: dt.Must(operators.NewInverse(ctx, errors(filled(m, 1e-3)), operators.InverseSettings{})),
		}},
	}
}

func TestAutoSpaceWithAccurateObservations(t *testing.T) {
	testenv.Slow(t)
	const m = 900
	correlated := correlationIn(m, covariance.Model{Correlation: covariance.GaspariCohn, Length: 2, Nugget: 0.3})
	for name, c := range map[string]struct {
		n     int
		b, w  covarianceIn
		want  trustregion.Space
		extra int // the most iterations beyond those of state space
	}{
		"few variables, correlated errors":   {300, independentIn, correlated, trustregion.StateSpace, 200},
		"few variables, independent errors":  {300, independentIn, independentIn, trustregion.StateSpace, 25},
		"few variables, with positions":      {300, correlationIn(300, covariance.Model{Correlation: covariance.SOAR, Length: 1}), correlated, trustregion.StateSpace, 200},
		"many variables, independent errors": {1800, independentIn, independentIn, trustregion.ObservationSpace, -100},
	} {
		solve := func(space trustregion.Space) trustregion.Result {
			return dt.Must(trustregion.Minimize(t.Context(), scattered(t.Context(), c.n, m, c.b, c.w), nil, trustregion.Settings{Space: space}))
		}
		auto, state := solve(trustregion.AutoSpace), solve(trustregion.StateSpace)
		if auto.Status != trustregion.Converged || auto.Space != c.want || math.Abs(auto.Cost/state.Cost-1) > 2e-8 ||
			auto.Counts.CGIterations > state.Counts.CGIterations+c.extra {
			t.Errorf("%s: %v at %v after %d iterations in %v space; state space takes %d to reach %v",
				name, auto.Status, auto.Cost, auto.Counts.CGIterations, auto.Space, state.Counts.CGIterations, state.Cost)
		}
	}
}

func TestObservationSpaceResumes(t *testing.T) {
	for _, bend := range []float64{0, 0.3} {
		var stored [][]byte
		s := inObservationSpace
		s.Observer.Checkpoint = func(c *trustregion.Checkpoint) error {
			stored = append(stored, dt.Must(c.MarshalBinary()))
			return nil
		}
		whole := dt.Must(trustregion.Minimize(t.Context(), newAnalysis(t.Context(), 1, bend, 1).Problem, nil, s))
		for _, data := range stored {
			s = inObservationSpace
			s.Resume = &trustregion.Checkpoint{}
			dt.Must(0, s.Resume.UnmarshalBinary(data))
			r := dt.Must(trustregion.Minimize(t.Context(), newAnalysis(t.Context(), 1, bend, 1).Problem, nil, s))
			if r.Status != trustregion.Converged || r.Space != whole.Space || len(r.History) != len(whole.History) || math.Abs(r.Cost/whole.Cost-1) > 1e-8 {
				t.Errorf("bend %v, from step %d: %v at %v after %d steps, not %v after %d",
					bend, s.Resume.Iterations(), r.Status, r.Cost, len(r.History), whole.Cost, len(whole.History))
			}
		}
	}
}

// The preconditioner weighs one group against the other, and must do so alike in both runs.
func TestObservationSpaceResumesExactlyWithTwoGroups(t *testing.T) {
	problem := func() trustregion.Problem {
		p := newAnalysis(t.Context(), 1, 0.3, 1).Problem
		second := p.Terms[0]
		m := len(second.Values)
		w := correlationIn(m, covariance.Model{Correlation: covariance.SOAR, Length: 3, Nugget: 0.1})(filled(m, 0.5))
		second.Name, second.Weight = "second", dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{Method: operators.CG}))
		p.Terms = append(p.Terms, second)
		return p
	}
	var checkpoints []*trustregion.Checkpoint
	s := inObservationSpace
	s.Observer.Checkpoint = func(c *trustregion.Checkpoint) error {
		checkpoints = append(checkpoints, c)
		return nil
	}
	whole := dt.Must(trustregion.Minimize(t.Context(), problem(), nil, s))
	for _, c := range checkpoints {
		s = inObservationSpace
		s.Resume = c
		if r := dt.Must(trustregion.Minimize(t.Context(), problem(), nil, s)); r.Space != trustregion.ObservationSpace || !slices.Equal(r.X, whole.X) {
			t.Errorf("from step %d, the run ends in %v space at the cost %v, and the whole one at %v", c.Iterations(), r.Space, r.Cost, whole.Cost)
		}
	}
}

func TestObservationSpaceNamesWhatItCannotServe(t *testing.T) {
	for want, spoil := range map[string]func(*trustregion.Problem, *trustregion.Settings){
		"needs a background": func(p *trustregion.Problem, _ *trustregion.Settings) { p.Background = nil },
		"no bounds":          func(p *trustregion.Problem, _ *trustregion.Settings) { p.Lower = []float64{0, 0} },
		"no robust loss":     func(p *trustregion.Problem, _ *trustregion.Settings) { p.Terms[0].Loss = trustregion.Huber(1) },
		"only the accuracies": func(_ *trustregion.Problem, s *trustregion.Settings) {
			s.Accuracy = subproblem.Paper(subproblem.Spectrum{})
		},
		"no space 7": func(_ *trustregion.Problem, s *trustregion.Settings) { s.Space = 7 },
	} {
		p, s := alone(rosenbrock()), inObservationSpace
		p.Background = &trustregion.Background{State: []float64{0, 0}}
		spoil(&p, &s)
		if _, err := trustregion.Minimize(t.Context(), p, []float64{0, 0}, s); !errors.Is(err, trustregion.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
