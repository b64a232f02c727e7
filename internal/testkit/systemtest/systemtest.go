// Package systemtest gives tests linear systems, the paper's among them, with a
// judge of solutions that shares no code with the solvers.
package systemtest

import (
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/testkit"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/operators"
)

// System is a positive definite matrix with its factor.
type System struct {
	Name   string
	A      operators.Matrix
	factor mat.BandCholesky
}

// New factorises a, and panics if it is not positive definite.
func New(name string, a operators.Matrix) *System {
	n, _ := a.Dims()
	width := 0
	a.DoNonZero(func(i, j int, _ float64) { width = max(width, j-i) })
	band := mat.NewSymBandDense(n, width, nil)
	a.DoNonZero(func(i, j int, v float64) {
		if j >= i {
			band.SetSymBand(i, j, v)
		}
	})
	s := &System{Name: name, A: a}
	if !s.factor.Factorize(band) {
		panic("systemtest: the matrix is not positive definite")
	}
	return s
}

// Published returns the paper's eight matrices, or skips the test.
func Published(t testing.TB) (systems []*System) {
	t.Helper()
	for _, name := range []string{"bcsstm02", "nos4", "bcsstk09", "bcsstk05", "bcsstk27", "685_bus", "nos1", "nos7"} {
		m := testkit.Must(dataio.ReadMatrix(testenv.Shared(t, "matrices/"+name+".mtx"), ""))
		systems = append(systems, New(name, testkit.Must(operators.NewSparse(m.Rows, m.Cols, m.I, m.J, m.V))))
	}
	return systems
}

// Random returns a dense matrix of order n for each condition number.
func Random(n int, kappas ...float64) (systems []*System) {
	for seed, kappa := range kappas {
		systems = append(systems, New(fmt.Sprintf("κ=%g", kappa), testkit.Must(operators.FromMatrix(dt.NewRand(n+seed).SPD(n, kappa)))))
	}
	return systems
}

// Scaled returns the system with its matrix multiplied by factor.
func (s *System) Scaled(factor float64) *System {
	var t linalg.Triplets
	s.A.DoNonZero(func(i, j int, v float64) { t.Add(i, j, factor*v) })
	n, _ := s.A.Dims()
	return New(fmt.Sprintf("%s×%g", s.Name, factor), testkit.Must(operators.NewSparse(n, n, t.I, t.J, t.V)))
}

// RightHandSides returns all ones, a random vector, and A times all ones, which
// hardly excites the small eigenvalues.
func (s *System) RightHandSides() map[string][]float64 {
	n, _ := s.A.Dims()
	ones := slices.Repeat([]float64{1}, n)
	return map[string][]float64{"ones": ones, "random": dt.NewRand(99).Vector(n), "A·1": s.times(ones)}
}

func (s *System) times(x []float64) []float64 {
	y := make([]float64, len(x))
	s.A.DoNonZero(func(i, j int, v float64) { y[i] += v * x[j] })
	return y
}

// Error returns (q(x) − q*)/|q*|.
func (s *System) Error(x, b []float64) float64 {
	return s.dualSquared(dt.Sub(s.times(x), b)) / s.dualSquared(b)
}

func (s *System) dualSquared(r []float64) float64 {
	var y mat.VecDense
	_ = s.factor.SolveVecTo(&y, mat.NewVecDense(len(r), r)) // it only warns of the condition number
	return floats.Dot(r, y.RawVector().Data)
}
