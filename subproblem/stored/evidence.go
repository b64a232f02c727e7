package stored

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// spectralBounds is what the [Evidence] shows about the spectrum of the scaled matrix.
type spectralBounds struct {
	kind Evidence

	// dual bounds ‖r‖_{A⁻¹} from above.
	dual func(r []float64) float64

	// smallest bounds the eigenvalues of A from below, and relative those of A scaled to a
	// unit diagonal. After a factorisation they are close estimates, which guide the
	// choice of precision and tolerance; the error bound does not rest on them.
	smallest, relative float64

	// After a factorisation, lowestVector approximates the lowest eigenvector of A in the
	// scaling by its diagonal. Rounding A changes the solution most along it. lowestImage
	// is its product with A.
	lowestVector, lowestImage []float64
}

const (
	// Gershgorin's bound is preferred to a factorisation if the left end of every disc is
	// at least goodDiscs times its centre, and to the probe if it is at least usableDiscs
	// times.
	goodDiscs, usableDiscs = 1e-4, 1e-9

	// A factorisation may take this many multiplications and entries: about a tenth of a
	// second, and 80 MB.
	factorWork, factorEntries = 5e8, 1e7
)

// findBounds bounds the spectrum by the best evidence that is affordable.
func (s *solver) findBounds(ctx context.Context) error {
	if hint, least := s.SmallestEigenvalue, slices.Min(s.a.diagonal); hint > least {
		return fmt.Errorf("%w: the matrix has one of %.3g or less", operators.ErrEigenvalueBound, least)
	}
	discs := s.gershgorin()
	if discs.relative >= goodDiscs {
		s.bounds = discs
		return nil
	}
	shape := linalg.EnvelopeOf(s.a.roundable)
	switch entries, work := shape.Size(); {
	case entries <= factorEntries && work <= s.factorWork && memory.SpareFor("a factor that proves the bounds", 8*entries):
		return s.factorize(ctx, shape)
	case s.SmallestEigenvalue > 0:
		s.bounds = s.boundsFromFloor(Given, s.scaling.diagonalOf(slices.Repeat([]float64{s.SmallestEigenvalue}, len(s.b))))
	case discs.relative >= usableDiscs:
		s.bounds = discs
	default:
		return s.probe(ctx)
	}
	return nil
}

// gershgorin returns the bounds from Gershgorin's discs, or the zero value if there are
// none.
func (s *solver) gershgorin() spectralBounds {
	// For most matrices the row with the least diagonal entry already shows that the
	// diagonal is not dominant. That spares a dense matrix a slow reading of every entry.
	i, sum := floats.MinIdx(s.a.diagonal), 0.0
	for j := range s.b {
		sum += math.Abs(s.a.At(i, j))
	}
	if sum >= 2*s.a.diagonal[i] {
		return spectralBounds{}
	}
	_, floor := s.a.Diagonal()
	return s.boundsFromFloor(Gershgorin, s.scaling.diagonalOf(floor))
}

// boundsFromFloor returns the bounds that follow if A − diag(floor) is positive
// semidefinite.
func (s *solver) boundsFromFloor(kind Evidence, floor []float64) spectralBounds {
	k := spectralBounds{kind: kind, smallest: slices.Min(floor), relative: math.Inf(1)}
	for i, d := range s.diagonal {
		k.relative = min(k.relative, floor[i]/d)
	}
	k.dual = func(r []float64) float64 {
		sum := 0.0
		for i, v := range r {
			sum += v * v / floor[i]
		}
		return math.Sqrt(sum)
	}
	return k
}

func (s *solver) factorize(ctx context.Context, shape linalg.Envelope) error {
	const steps = 8
	factor, err := linalg.NewEnvelopeCholesky(ctx, s.a.roundable, shape)
	if err != nil {
		return err
	}
	n, root := len(s.b), numeric.Map(s.diagonal, math.Sqrt)
	lowest := normals(n, 1)
	relative := factor.Smallest(slices.Repeat([]float64{1}, n), lowest, steps)
	// The computed factor is the exact one of a perturbed matrix. This ω estimates that
	// backward error.
	omega := 4 * numeric.Epsilon * factor.Norm() / relative
	if !(omega < 0.5) {
		return fmt.Errorf("the matrix is %w to working precision: scaled to a unit diagonal, its condition number is about %.0e",
			operators.ErrNotPositiveDefinite, factor.Norm()/relative)
	}
	k := spectralBounds{kind: Cholesky, relative: 0.8 * relative, lowestImage: floats.MulTo(make([]float64, n), lowest, root)}
	factor.Solve(lowest)
	k.lowestVector = floats.DivTo(lowest, lowest, root)
	if k.smallest = k.relative; !s.Jacobi {
		k.smallest = 0.8 * factor.Smallest(root, normals(n, 1), steps)
	}
	work := make([]float64, n)
	k.dual = func(r []float64) float64 { return factor.DualNorm(floats.DivTo(work, r, root)) / math.Sqrt(1-omega) }
	s.bounds = k
	return nil
}

func normals(n int, seed uint64) []float64 { return numeric.Normals(n, seed, 0x73746f726564) }
