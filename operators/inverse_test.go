package operators_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// blackBox hides all of an operator but its products, and counts them.
type blackBox struct {
	operators.Operator
	calls int
}

func (b *blackBox) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	b.calls++
	return b.Operator.Apply(ctx, dst, x, acc)
}

// withFloor is a matrix that knows its nugget.
type withFloor struct {
	operators.Matrix
	floor []float64
}

func (w withFloor) Diagonal() (diagonal, floor []float64) {
	diagonal, _ = w.Matrix.Diagonal()
	return diagonal, w.floor
}

func stored(m mat.Matrix) operators.Matrix { return dt.Must(operators.FromMatrix(m)) }

// unevenCovariance returns S·C·S and its exact floor S², for a C with eigenvalues
// from 1 to kappa and standard deviations S over two decades.
func unevenCovariance(rng dt.Rand, n int, kappa float64) (*mat.SymDense, []float64) {
	sigma := floats.LogSpan(make([]float64, n), 0.1, 10)
	var w mat.Dense
	w.Product(mat.NewDiagDense(n, sigma), rng.SPD(n, kappa), mat.NewDiagDense(n, sigma))
	return dt.Symmetrized(&w), floats.MulTo(make([]float64, n), sigma, sigma)
}

// hardVectors returns right-hand sides that are random, and that hide their error
// in the lowest eigenvector, where a residual shows it least.
func hardVectors(rng dt.Rand, w *dt.Definite) [][]float64 {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(w, true)
	eigen.VectorsTo(&vectors)
	n := w.SymmetricDim()
	lowest, highest := mat.Col(nil, 0, &vectors), mat.Col(nil, n-1, &vectors)
	return [][]float64{
		rng.Vector(n), dt.Mul(w.SymDense, rng.Vector(n)), lowest,
		floats.AddScaledTo(make([]float64, n), highest, 1e-3, lowest),
	}
}

func checkRequests(t *testing.T, w *dt.Definite, inverse *operators.Inverse, v []float64, estimated bool) {
	t.Helper()
	y := make([]float64, len(v))
	for _, acc := range []operators.Accuracy{
		{Omega: 0.9}, {Omega: 0.3}, {Omega: 1e-2}, {Omega: 1e-5}, {Omega: 1e-9}, {}, {Residual: 0.1}, {Residual: 1e-6},
	} {
		report := dt.Must(inverse.Apply(t.Context(), y, v, acc))
		if actual := w.DualNorm(w.Residual(y, v)) / w.DualNorm(v); !(actual <= report.Omega) {
			t.Errorf("%+v: reported ω = %g, but the error is %g", acc, report.Omega, actual)
		}
		if acc.Omega >= 1e-5 && report.Omega > acc.Omega {
			t.Errorf("asked for ω = %g and got %g", acc.Omega, report.Omega)
		}
		if residual := floats.Norm(w.Residual(y, v), 2) / floats.Norm(v, 2); acc.Residual > 0 && residual > acc.Residual {
			t.Errorf("asked for a residual of %g and got %g", acc.Residual, residual)
		}
		if report.Estimated != estimated {
			t.Errorf("Estimated is %v", report.Estimated)
		}
	}
}

func TestReportedAccuracyIsNeverBelowTheTrueError(t *testing.T) {
	const n = 60
	for seed, kappa := range []float64{1.5, 30, 1e3, 1e5} {
		rng := dt.NewRand(seed)
		even := rng.SPD(n, kappa)
		uneven, floor := unevenCovariance(rng, n, kappa)
		for _, c := range []struct {
			name     string
			dense    *mat.SymDense
			w        operators.Operator
			settings operators.InverseSettings
		}{
			{"stated", even, stored(even), operators.InverseSettings{Method: operators.CG, SmallestEigenvalue: 1}},
			{"estimated", even, &blackBox{Operator: stored(even)}, operators.InverseSettings{}},
			{"scaled", uneven, withFloor{stored(uneven), floor}, operators.InverseSettings{Method: operators.CG}},
			{"unscaled", uneven, withFloor{stored(uneven), floor}, operators.InverseSettings{Method: operators.CG, NoPreconditioner: true}},
			{"cholesky", uneven, stored(uneven), operators.InverseSettings{}},
			{"cholesky by products", even, &blackBox{Operator: stored(even)}, operators.InverseSettings{Method: operators.Cholesky}},
		} {
			t.Run(fmt.Sprintf("%s/κ=%g", c.name, kappa), func(t *testing.T) {
				w, inverse := dt.Factor(c.dense), dt.Must(operators.NewInverse(t.Context(), c.w, c.settings))
				for _, v := range hardVectors(rng, w) {
					checkRequests(t, w, inverse, v, c.name == "estimated")
				}
			})
		}
	}
}

func TestInnerWorkIsCountedAndFallsWithOmega(t *testing.T) {
	rng := dt.NewRand(1)
	w := &blackBox{Operator: stored(rng.SPD(200, 400))}
	inverse := dt.Must(operators.NewInverse(t.Context(), w, operators.InverseSettings{NoPreconditioner: true}))
	const symmetryTest = 2
	y, v := make([]float64, 200), rng.Vector(200)
	total, last := symmetryTest, math.MaxInt
	for _, omega := range []float64{0, 1e-8, 1e-4, 1e-1} {
		cost := dt.Must(inverse.Apply(t.Context(), y, v, operators.Accuracy{Omega: omega})).Cost
		if total += cost.Inner; cost.Inner >= last || total != w.calls {
			t.Errorf("ω = %g took %d products after %d; %d are counted and %d were made", omega, cost.Inner, last, total, w.calls)
		}
		last = cost.Inner
	}
	if allocations := testing.AllocsPerRun(5, func() {
		dt.Must(inverse.Apply(t.Context(), y, v, operators.Accuracy{Omega: 1e-3}))
	}); allocations > 0 {
		t.Errorf("a solve allocates %v times", allocations)
	}
}

func TestSolveEnclosesTheCostAndContinues(t *testing.T) {
	rng := dt.NewRand(2)
	dense, floor := unevenCovariance(rng, 80, 1e3)
	inverse := dt.Must(operators.NewInverse(t.Context(), nugget{stored(dense).(*operators.Dense), floor}, operators.InverseSettings{Method: operators.CG}))
	v := rng.Vector(80)
	want := math.Pow(dt.Factor(dense).DualNorm(v), 2)

	solve := dt.Must(operators.NewSolve(operators.Term{Weight: inverse}))
	if err := solve.Reset(0, v); err != nil {
		t.Fatal(err)
	}
	inStages := 0
	for _, omega := range []float64{0.5, 1e-2, 1e-4, 1e-7} {
		inStages += dt.Must(solve.Refine(t.Context(), operators.Accuracy{Omega: omega})).Cost.Inner
		s := solve.Solution(0)
		if low, high := s.Value-s.Slack, s.Value+s.Error*s.Error+s.Slack; !(want >= low) || !(want <= high) {
			t.Errorf("ω = %g: vᵀW⁻¹v = %v is outside [%v, %v]", omega, want, low, high)
		}
	}
	atOnce := dt.Must(inverse.Apply(t.Context(), make([]float64, 80), v, operators.Accuracy{Omega: 1e-7})).Cost.Inner
	if inStages != atOnce {
		t.Errorf("%d products in stages, but %d at once", inStages, atOnce)
	}
}

// noisy is a covariance whose own products err by omega in the energy norm.
type noisy struct {
	w         *dt.Definite
	direction []float64
	omega     float64
}

func (n noisy) Dims() (rows, cols int) { return n.w.Dims() }

func (n noisy) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	floats.AddScaledTo(dst, dt.Mul(n.w.SymDense, x), n.omega*n.w.Norm(x)/n.w.DualNorm(n.direction), n.direction)
	return operators.Report{Omega: n.omega}, nil
}

func TestInexactCovarianceIsChargedToOmega(t *testing.T) {
	rng := dt.NewRand(3)
	w := dt.Factor(rng.SPD(40, 100))
	inverse := dt.Must(operators.NewInverse(t.Context(), noisy{w, rng.Vector(40), 1e-5}, operators.InverseSettings{SmallestEigenvalue: 1}))
	y, v := make([]float64, 40), rng.Vector(40)
	report := dt.Must(inverse.Apply(t.Context(), y, v, operators.Accuracy{}))
	if actual := w.DualNorm(w.Residual(y, v)) / w.DualNorm(v); !(actual <= report.Omega) || report.Omega > 1e-3 {
		t.Errorf("reported ω = %g for an error of %g", report.Omega, actual)
	}
}

func TestBadCovariancesAreRefused(t *testing.T) {
	rng := dt.NewRand(4)
	spectrum := func(lowest float64) *mat.SymDense {
		return rng.Symmetric(append(floats.Span(make([]float64, 49), 1, 10), lowest))
	}
	unsymmetric := mat.DenseCopyOf(spectrum(1))
	unsymmetric.Set(3, 7, unsymmetric.At(3, 7)+0.01)

	for _, c := range []struct {
		name                   string
		w                      mat.Matrix
		asWeight, asBackground error
	}{
		{"good", spectrum(0.5), nil, nil},
		{"not square", rng.Matrix(3, 4), operators.ErrSize, operators.ErrSize},
		{"unsymmetric", unsymmetric, operators.ErrNotSymmetric, operators.ErrNotSymmetric},
		{"indefinite", spectrum(-0.01), operators.ErrNotPositiveDefinite, operators.ErrNotPositiveDefinite},
		{"singular", spectrum(0), operators.ErrNotPositiveDefinite, nil},
		{"repeated station", mat.NewSymDense(3, []float64{1, 1, 0.2, 1, 1, 0.2, 0.2, 0.2, 1}), operators.ErrNotPositiveDefinite, nil},
		{"zero variance", mat.NewDiagDense(2, []float64{1, 0}), operators.ErrNotPositiveDefinite, nil},
		{"negative variance", mat.NewDiagDense(2, []float64{1, -1}), operators.ErrNotPositiveDefinite, operators.ErrNotPositiveDefinite},
	} {
		for form, w := range map[string]operators.Operator{"stored": stored(c.w), "black box": &blackBox{Operator: stored(c.w)}} {
			t.Run(c.name+"/"+form, func(t *testing.T) {
				for _, method := range []operators.Method{operators.Auto, operators.CG, operators.Cholesky} {
					if _, err := operators.NewInverse(t.Context(), w, operators.InverseSettings{Method: method}); !errors.Is(err, c.asWeight) {
						t.Errorf("method %d: got %v, want %v", method, err, c.asWeight)
					}
				}
				if err := operators.CheckCovariance(t.Context(), w); !errors.Is(err, c.asBackground) {
					t.Errorf("as a background: got %v, want %v", err, c.asBackground)
				}
			})
		}
	}
}

func TestAFalseSmallestEigenvalueIsRefused(t *testing.T) {
	w := stored(dt.NewRand(5).SPD(50, 100))
	for _, stated := range []float64{1.5, 1e3} {
		_, err := operators.NewInverse(t.Context(), w, operators.InverseSettings{Method: operators.CG, SmallestEigenvalue: stated, NoPreconditioner: true})
		if !errors.Is(err, operators.ErrEigenvalueBound) {
			t.Errorf("λmin = 1 stated as %v: got %v", stated, err)
		}
	}
}

func TestSolveNamesTheTermAndStopsWhenCancelled(t *testing.T) {
	rng := dt.NewRand(6)
	inverse := dt.Must(operators.NewInverse(t.Context(), stored(rng.SPD(20, 100)), operators.InverseSettings{Method: operators.CG}))
	solve := dt.Must(operators.NewSolve(operators.Term{Name: "radar", Weight: inverse}))
	if err := solve.Reset(0, make([]float64, 3)); !errors.Is(err, operators.ErrSize) || !strings.HasPrefix(err.Error(), "radar: ") {
		t.Errorf("wrong length: got %v", err)
	}
	if err := solve.Reset(0, rng.Vector(20)); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := solve.Refine(ctx, operators.Accuracy{}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: got %v", err)
	}
}
