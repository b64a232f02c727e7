package trustregion_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/system"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/ranktest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

// systemCase is a dense system with observations, whose errors are those of two groups.
type systemCase struct {
	*ranktest.Dense
	y      []float64
	r      *mat.SymDense
	groups [][]int
}

func newSystemCase(rng dt.Rand, n, m, rank int, bend, decades float64, correlated bool) systemCase {
	c := systemCase{Dense: ranktest.NewDense(rng, n, m, rank, bend, decades), r: mat.NewSymDense(m, nil)}
	rows, sigma := numeric.UpTo[int](m), 0.1+0.4*rng.Float64()
	c.groups = [][]int{rows[:m/2], rows[m/2:]}
	for _, group := range c.groups {
		for _, i := range group {
			for _, j := range group {
				if correlated || i == j {
					c.r.SetSym(i, j, sigma*sigma*c.OutputUnits[i]*c.OutputUnits[j]*math.Pow(0.7, math.Abs(float64(i-j))))
				}
			}
		}
	}
	truth := dt.Mul(c.Root, rng.Vector(rank))
	floats.Add(truth, c.Xb)
	c.y = c.Apply(truth)
	floats.AddScaled(c.y, sigma/2, floats.MulTo(make([]float64, m), rng.Vector(m), c.OutputUnits))
	return c
}

// terms makes each group's operator from its rows.
func (c systemCase) terms(t *testing.T, operator func(rows []int) operators.Map) (terms []trustregion.Term) {
	for _, rows := range c.groups {
		first, end := rows[0], rows[0]+len(rows)
		r := dt.Must(operators.FromMatrix(mat.DenseCopyOf(c.r.SliceSym(first, end))))
		weight := dt.Must(operators.NewInverse(t.Context(), r, operators.InverseSettings{Method: operators.CG}))
		terms = append(terms, trustregion.Term{Operator: operator(rows), Values: c.y[first:end], Weight: weight})
	}
	return terms
}

// solve also has the ranks write their state.
func (c systemCase) solve(t *testing.T, link *ranktest.Link, settings trustregion.Settings) (trustregion.Result, error) {
	m := len(c.y)
	path := system.NewPath(link, m)
	result, err := trustregion.Minimize(t.Context(), trustregion.Problem{
		Background: &trustregion.Background{State: make([]float64, m+1), Covariance: path},
		Terms: c.terms(t, func(rows []int) operators.Map {
			return dt.Must(operators.NewSparse(len(rows), m+1, numeric.UpTo[int](len(rows)), rows, slices.Repeat([]float64{1}, len(rows))))
		}),
	}, nil, settings)
	if err == nil {
		err = path.Write(t.Context(), "")
	}
	return result, err
}

// measure returns the cost at x, and the decrease that a Gauss–Newton step predicts, by dense algebra
// in the variables u of x = xb + Root·u.
func (c systemCase) measure(x []float64) (cost, remaining float64) {
	n, rank := c.Root.Dims()
	root, increment := mat.DenseCopyOf(c.Root), dt.Sub(x, c.Xb)
	for j := range n { // without the units
		size := floats.Norm(root.RawRowView(j), 2)
		floats.Scale(1/size, root.RawRowView(j))
		increment[j] /= size
	}
	var u mat.VecDense
	if err := u.SolveVec(root, mat.NewVecDense(n, increment)); err != nil {
		panic(err)
	}
	var k mat.Dense
	k.Mul(c.Jacobian(x), c.Root)
	d, r := dt.Sub(c.y, c.Apply(x)), mat.NewSymDense(len(c.y), nil)
	for i, unit := range c.OutputUnits {
		d[i] /= unit
		floats.Scale(1/unit, k.RawRowView(i))
		for j, other := range c.OutputUnits {
			r.SetSym(i, j, c.r.At(i, j)/unit/other)
		}
	}
	weight := dt.Factor(r)
	a := weight.Normal(&k)
	for j := range rank {
		a.SetSym(j, j, a.At(j, j)+1)
	}
	gradient := dt.Factor(a).DualNorm(dt.Sub(dt.Mul(k.T(), weight.Solve(d)), u.RawVector().Data))
	return (mat.Dot(&u, &u) + floats.Dot(d, weight.Solve(d))) / 2, gradient * gradient / 2
}

// mustBeSolved compares a result with dense algebra at the state that the ranks have written.
func (c systemCase) mustBeSolved(t *testing.T, link *ranktest.Link, r trustregion.Result, err error) {
	t.Helper()
	if err != nil || r.Status != trustregion.Converged {
		t.Fatalf("%v after %d steps, with the error %v", r.Status, r.Counts.Iterations, err)
	}
	cost, remaining := c.measure(link.Written)
	if !(math.Abs(r.Cost-cost) <= 1e-9*cost+r.CostError) {
		t.Errorf("the cost is %.14g ± %.1g, but by dense algebra %.14g", r.Cost, r.CostError, cost)
	}
	if remaining > 1e-8*cost || !(remaining <= 1.001*r.Remaining+1e-20*cost) {
		t.Errorf("a step would gain %.3g of the cost %.3g, but the bound is %.3g", remaining, cost, r.Remaining)
	}
}

func TestRandomSystemsAgreeWithDenseAlgebra(t *testing.T) {
	cases, boundaries, rejections, inner := 300, 0, 0, 0
	if testing.Short() {
		cases = 12
	}
	for seed := range cases {
		rng := dt.NewRand(seed)
		n, m := 2+rng.IntN(25), 2+rng.IntN(25)
		rank, bend, decades := []int{n, 1 + n/3}[rng.IntN(2)], []float64{0, 0.5, 3}[seed%3], []float64{0, 8}[rng.IntN(2)]
		c := newSystemCase(rng, n, m, rank, bend, decades, rng.IntN(2) == 0)
		t.Run(fmt.Sprintf("%d: %d×%d of rank %d, bend %g, %g decades", seed, m, n, rank, bend, decades), func(t *testing.T) {
			link := c.Link(1 + rng.IntN(4))
			r, err := c.solve(t, link, trustregion.Settings{MaxIterations: 2000})
			c.mustBeSolved(t, link, r, err)
			for _, it := range r.History {
				if it.Subproblem == subproblem.Boundary {
					if boundaries++; math.Abs(it.Step/it.Radius-1) > 1e-6 {
						t.Errorf("a step of %g is on a boundary of %g", it.Step, it.Radius)
					}
				}
				if it.Outcome != trustregion.Accepted {
					rejections++
				}
			}
			inner += r.Counts.Cost.Inner
		})
	}
	if !testing.Short() && (boundaries == 0 || rejections == 0 || inner == 0) {
		t.Errorf("the cases had %d steps on the boundary, %d rejected ones and %d inner products", boundaries, rejections, inner)
	}
}

func TestASystemTakesTheStepsOfStateSpace(t *testing.T) {
	onBoundary := func(it trustregion.Iteration) bool { return it.Subproblem == subproblem.Boundary }
	// Three steps are too few for second derivatives, and a limit on CG turns recycling off.
	settings, boundary := trustregion.Settings{MaxIterations: 3, Accuracy: subproblem.Full(), MaxCGIterations: 100}, false
	for seed := range 10 {
		c := newSystemCase(dt.NewRand(seed), 9, 4, 9, 2, 0, seed%2 == 0)
		c.Root.Scale(5, c.Root) // so that the first step is too long
		got := dt.Must(c.solve(t, c.Link(3), settings))
		var b mat.SymDense
		b.SymOuterK(1, c.Root)
		want := dt.Must(trustregion.Minimize(t.Context(), trustregion.Problem{
			Background: &trustregion.Background{State: c.Xb, Covariance: dt.Must(operators.FromMatrix(&b))},
			Terms:      c.terms(t, func(rows []int) operators.Map { return denseRows{c.Dense, rows[0], rows[0] + len(rows)} }),
		}, nil, settings))
		boundary = boundary || slices.ContainsFunc(want.History, onBoundary)
		for k, w := range want.History {
			g := got.History[k]
			if g.Outcome != w.Outcome || g.Subproblem != w.Subproblem || g.Counts.CGIterations != w.Counts.CGIterations ||
				!floats.EqualApprox([]float64{g.Cost, g.Predicted, g.Step}, []float64{w.Cost, w.Predicted, w.Step}, 1e-8) {
				t.Errorf("seed %d: step %d is\n%+v, and in state space\n%+v", seed, k+1, g, w)
			}
		}
	}
	if !boundary {
		t.Error("no step is on the boundary")
	}
}

func TestASystemRejectsStepsToWhereItIsNotDefined(t *testing.T) {
	c := newSystemCase(dt.NewRand(3), 12, 10, 12, 0.5, 0, true)
	link, calls := c.Link(1), 0
	link.Apply = func(x []float64) []float64 {
		h := c.Apply(x)
		if calls++; calls == 2 || calls == 4 {
			h[3] = []float64{math.NaN(), math.Inf(1)}[calls/2-1]
		}
		return h
	}
	r, err := c.solve(t, link, trustregion.Settings{})
	c.mustBeSolved(t, link, r, err)
	if r.History[0].Outcome != trustregion.Invalid || r.History[2].Outcome != trustregion.Invalid {
		t.Errorf("the steps are %+v", r.History)
	}
}

func TestASystemGoesOnWheneverItsRanksAreLost(t *testing.T) {
	c := newSystemCase(dt.NewRand(4), 8, 6, 5, 0.5, 0, false)
	link, calls := c.Link(2), 0
	link.Dies = func() bool { calls++; return false }
	want := dt.Must(c.solve(t, link, trustregion.Settings{}))
	for fatal := range calls {
		link, calls := c.Link(2), 0
		link.Dies = func() bool { calls++; return calls == fatal+1 || calls == fatal+3 }
		r, err := c.solve(t, link, trustregion.Settings{})
		if c.mustBeSolved(t, link, r, err); r.Cost != want.Cost || r.Counts != want.Counts {
			t.Errorf("after a loss at call %d the cost is %.17g and not %.17g, after %+v", fatal, r.Cost, want.Cost, r.Counts)
		}
	}
}

// New ranks may round in another way, and so come to a slightly different point.
func TestASystemsVerdictIsAboutThePointThatItsRanksHave(t *testing.T) {
	fresh := func() systemCase { return newSystemCase(dt.NewRand(4), 8, 6, 8, 0.5, 0, false) }
	c := fresh()
	link, calls := c.Link(1), 0
	link.Dies = func() bool { calls++; return false }
	dt.Must(c.solve(t, link, trustregion.Settings{}))
	for fatal := 3; fatal < calls; fatal++ { // from the first product, and short of Write
		for _, change := range []float64{3e-8, 1e-3} {
			c := fresh()
			link, left := c.Link(1), fatal
			link.Dies = func() bool {
				if left--; left == 0 {
					floats.Scale(1+change, c.Xb)
				}
				return left == 0
			}
			r, err := c.solve(t, link, trustregion.Settings{})
			if change < 1e-6 {
				c.mustBeSolved(t, link, r, err)
			} else if !errors.Is(err, system.ErrAstray) {
				t.Errorf("after a change of %g at call %d the error is %v", change, fatal, err)
			}
		}
	}
}

func TestASystemResumesOnAnyNumberOfRanks(t *testing.T) {
	c := newSystemCase(dt.NewRand(5), 14, 9, 10, 0.9, 4, true)
	var saved [][]byte
	want := dt.Must(c.solve(t, c.Link(2), trustregion.Settings{Observer: trustregion.Observer{Checkpoint: func(c *trustregion.Checkpoint) error {
		saved = append(saved, dt.Must(c.MarshalBinary()))
		return nil
	}}}))
	for k, data := range saved {
		var checkpoint trustregion.Checkpoint
		if err := checkpoint.UnmarshalBinary(data); err != nil {
			t.Fatal(err)
		}
		link := c.Link(1 + k%4)
		r, err := c.solve(t, link, trustregion.Settings{Resume: &checkpoint})
		c.mustBeSolved(t, link, r, err)
		if math.Abs(r.Cost-want.Cost) > 1e-8*want.Cost || r.InitialCost != want.InitialCost || r.Counts.Iterations > want.Counts.Iterations+1 {
			t.Errorf("from checkpoint %d the cost is %.14g after %d steps, and not %.14g after %d", k, r.Cost, r.Counts.Iterations, want.Cost, want.Counts.Iterations)
		}
	}
}

func inSingle(v []float64) []float64 {
	return numeric.Map(v, func(x float64) float64 { return float64(float32(x)) })
}

func TestASystemInSinglePrecisionConverges(t *testing.T) {
	for seed := range 20 {
		c := newSystemCase(dt.NewRand(seed), 20, 12, 20, 0.5, 0, false)
		link := c.Link(1)
		exact := link.Whole
		link.Apply = func(x []float64) []float64 { return inSingle(exact.Apply(inSingle(x))) }
		link.Tangent = func(x, dx []float64) []float64 { return inSingle(exact.Tangent(inSingle(x), inSingle(dx))) }
		link.Adjoint = func(x, dy []float64) []float64 { return inSingle(exact.Adjoint(inSingle(x), inSingle(dy))) }
		r, err := c.solve(t, link, trustregion.Settings{})
		if _, remaining := c.measure(link.Written); err != nil || r.Status != trustregion.Converged || remaining > 1e-8*r.Cost+r.CostError {
			t.Errorf("seed %d: %v with %.2g ± %.2g left to gain of %.3g, and the error %v", seed, r.Status, remaining, r.CostError, r.Cost, err)
		}
	}
}

// In noise the cost can rise, and an earlier point's coefficients no longer lead to it.
func TestANoisySystemReportsTheStateThatItWrites(t *testing.T) {
	for seed := range 20 {
		c := newSystemCase(dt.NewRand(seed), 20, 12, 20, 0.5, 0, false)
		link := c.Link(1)
		link.Apply = func(x []float64) []float64 {
			return numeric.Map(c.Apply(x), func(h float64) float64 { return math.Round(h*1e4) / 1e4 })
		}
		r := dt.Must(c.solve(t, link, trustregion.Settings{}))
		if !slices.Equal(dt.Sub(c.y, link.Apply(link.Written)), slices.Concat(r.Terms[0].Departures, r.Terms[1].Departures)) {
			t.Errorf("seed %d: the departures are those of another state", seed)
		}
	}
}

func TestRoundingInASystemsCovarianceIsChargedToItsCost(t *testing.T) {
	var missed, stated float64
	for seed := range 20 {
		c := newSystemCase(dt.NewRand(seed), 20, 12, 20, 0.5, 0, false)
		link := c.Link(1)
		exact := link.Covariance
		link.Covariance = func(v []float64) []float64 { return inSingle(exact(v)) }
		r := dt.Must(c.solve(t, link, trustregion.Settings{Tolerance: 1e-6}))
		if cost, _ := c.measure(link.Written); r.Status == trustregion.Converged {
			missed, stated = missed+math.Abs(r.Cost-cost), stated+r.CostError
		}
	}
	if !(missed > 0 && missed < stated) {
		t.Errorf("the costs are wrong by %.1e in all, and their errors are stated as %.1e", missed, stated)
	}
}

// Far more accurate observations than the background, which a singular B cannot fit, make v huge.
func TestASystemNeverClaimsMoreThanRoundingAllows(t *testing.T) {
	converged := 0
	for seed := range 24 {
		c := newSystemCase(dt.NewRand(seed), 12, 10, 4, 0.2, 0, false)
		shrink := math.Pow(100, -float64(1+seed%8))
		exact := dt.Sub(c.y, c.Apply(c.Xb))
		floats.AddScaledTo(c.y, c.Apply(c.Xb), math.Sqrt(shrink), exact)
		c.r.ScaleSym(shrink, c.r)
		link := c.Link(1)
		if r, err := c.solve(t, link, trustregion.Settings{}); err != nil || r.Status == trustregion.Converged {
			c.mustBeSolved(t, link, r, err)
			converged++
		}
	}
	if converged == 0 || converged == 24 {
		t.Errorf("%d of the 24 cases converged", converged)
	}
}

func TestASystemWithAnIndefiniteCovarianceIsRefused(t *testing.T) {
	c := newSystemCase(dt.NewRand(6), 10, 10, 10, 0, 0, false)
	link := c.Link(2)
	link.Covariance = func(v []float64) []float64 {
		floats.Scale(-1, v[:3])
		return v
	}
	if r, err := c.solve(t, link, trustregion.Settings{}); !errors.Is(err, operators.ErrNotPositiveDefinite) {
		t.Errorf("%v, with the error %v", r.Status, err)
	}
}

// denseRows is some observations of a system, as an ordinary operator.
type denseRows struct {
	*ranktest.Dense
	first, end int
}

func (d denseRows) Dims() (outputs, inputs int) { return d.end - d.first, len(d.Xb) }

func (d denseRows) Evaluate(_ context.Context, dst, x []float64) error {
	copy(dst, d.Apply(x)[d.first:])
	return nil
}

func (d denseRows) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	return operators.FromMatrix(d.Jacobian(x).Slice(d.first, d.end, 0, len(x)))
}
