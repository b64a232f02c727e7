package linalg_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

func TestSquareRootsReproduceTheMatrix(t *testing.T) {
	scale := mat.NewDiagDense(3, []float64{1, 2, 0.5})
	for name, a := range map[string]*mat.SymDense{
		"definite": linalg.SymmetricTridiagonal([]float64{4, 3, 2}, []float64{1, -1}),
		"singular": linalg.SymmetricTridiagonal([]float64{1, 2, 1}, []float64{-1, -1}),
	} {
		e, ok := linalg.NewEigen(a)
		if !ok {
			t.Fatalf("%s: no decomposition", name)
		}
		root, factor := e.Root(), e.Factor(scale.RawBand().Data)
		var squared, outer, scaled mat.Dense
		squared.Mul(root, root)
		outer.Mul(factor, factor.T())
		scaled.Product(scale, a, scale)
		if !mat.EqualApprox(&squared, a, 1e-13) || !mat.EqualApprox(&outer, &scaled, 1e-13) {
			t.Errorf("%s: the root gives %v, and the scaled factor %v", name, mat.Formatted(&squared), mat.Formatted(&outer))
		}
		if got, want := e.FirstColumnOfRoot(), mat.Col(nil, 0, root); !floats.EqualApprox(got, want, 1e-13) {
			t.Errorf("%s: the first column is %v, not %v", name, got, want)
		}
	}
}

// After n steps the Krylov space is the whole space, so the Ritz values are the eigenvalues.
func TestRitzValuesOfAFullRunAreTheEigenvalues(t *testing.T) {
	d, r := []float64{1, 2, 4, 7}, []float64{1, 1, 1, 1}
	p, c := slices.Clone(r), make([]float64, len(d))
	var ritz linalg.Tridiagonal
	for range d {
		beta := floats.Dot(r, r)
		alpha := beta / floats.Dot(p, floats.MulTo(c, d, p))
		floats.AddScaled(r, -alpha, c)
		ritz.Append(alpha, floats.Dot(r, r)/beta)
		floats.AddScaledTo(p, r, floats.Dot(r, r)/beta, p)
	}
	if e, next, ok := ritz.Eigen(); !ok || !floats.EqualApprox(e.Values, d, 1e-12) || next > 1e-12 {
		t.Errorf("the Ritz values are %v, and the next off-diagonal entry is %g", e.Values, next)
	}
}

func TestEnvelopeCholeskySolvesOrNamesTheFault(t *testing.T) {
	factorize := func(coupling float64) (*linalg.EnvelopeCholesky, error) {
		var e linalg.Triplets
		for i := range 3 {
			e.Add(i, i, 1)
		}
		e.Add(2, 0, coupling)
		e.Add(0, 2, coupling)
		a := dt.Must(operators.NewSparse(3, 3, e.I, e.J, e.V))
		return linalg.NewEnvelopeCholesky(t.Context(), a, linalg.EnvelopeOf(a))
	}
	f, x := dt.Must(factorize(0.5)), []float64{2.5, 2, 3.5}
	norm := f.DualNorm(slices.Clone(x))
	if f.Solve(x); !floats.EqualApprox(x, []float64{1, 2, 3}, 1e-14) || math.Abs(norm*norm-17) > 1e-13 {
		t.Errorf("the solution is %v, and the squared norm %v", x, norm*norm)
	}
	if _, err := factorize(2); !errors.Is(err, operators.ErrNotPositiveDefinite) {
		t.Errorf("an indefinite matrix gave %v", err)
	}
}
