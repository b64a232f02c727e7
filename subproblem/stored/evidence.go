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

// knowledge is what the evidence says of the scaled matrix.
type knowledge struct {
	kind Evidence

	// dual bounds ‖r‖_{A⁻¹} from above.
	dual func(r []float64) float64

	// smallest bounds the eigenvalues of A from below, and relative those of A
	// scaled to a unit diagonal. After a factorisation they are close estimates,
	// which steer the solve and prove nothing.
	smallest, relative float64

	// After a factorisation, A·worst = image, and rounding does most harm along worst.
	worst, image []float64
}

const (
	// Discs that come nearer to zero than this part of their centres say too
	// little to be preferred to a factorisation, or else to a probe.
	goodDiscs, usableDiscs = 1e-4, 1e-9

	// The factorisation's limits: about a tenth of a second, and 80 MB.
	factorWork, factorEntries = 5e8, 1e7
)

// examine finds the best evidence that is affordable.
func (s *solver) examine(ctx context.Context) error {
	if hint, least := s.SmallestEigenvalue, slices.Min(s.a.diagonal); hint > least {
		return fmt.Errorf("%w: the matrix has one of %.3g or less", operators.ErrEigenvalueBound, least)
	}
	discs := s.discs()
	if discs.relative >= goodDiscs {
		s.known = discs
		return nil
	}
	shape := linalg.EnvelopeOf(s.a.roundable)
	switch entries, work := shape.Size(); {
	case entries <= factorEntries && work <= s.factorWork && memory.Spare(8*entries):
		return s.factorize(ctx, shape)
	case s.SmallestEigenvalue > 0:
		s.known = s.above(Given, s.scaling.diagonalOf(slices.Repeat([]float64{s.SmallestEigenvalue}, len(s.b))))
	case discs.relative >= usableDiscs:
		s.known = discs
	default:
		return s.probe(ctx)
	}
	return nil
}

// discs returns Gershgorin's bound, or nothing.
func (s *solver) discs() knowledge {
	// One row settles it for most matrices, and spares a dense one a slow pass.
	i, sum := floats.MinIdx(s.a.diagonal), 0.0
	for j := range s.b {
		sum += math.Abs(s.a.At(i, j))
	}
	if sum >= 2*s.a.diagonal[i] {
		return knowledge{}
	}
	_, floor := s.a.Diagonal()
	return s.above(Gershgorin, s.scaling.diagonalOf(floor))
}

// above is the knowledge that A − diag(floor) is positive semidefinite.
func (s *solver) above(kind Evidence, floor []float64) knowledge {
	k := knowledge{kind: kind, smallest: slices.Min(floor), relative: math.Inf(1)}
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
	// The factor is that of a matrix which rounding has moved by about this ω.
	omega := 4 * numeric.Epsilon * factor.Norm() / relative
	if !(omega < 0.5) {
		return fmt.Errorf("the matrix is %w to working precision: scaled to a unit diagonal, its condition number is about %.0e",
			operators.ErrNotPositiveDefinite, factor.Norm()/relative)
	}
	k := knowledge{kind: Cholesky, relative: 0.8 * relative, image: floats.MulTo(make([]float64, n), lowest, root)}
	factor.Solve(lowest)
	k.worst = floats.DivTo(lowest, lowest, root)
	if k.smallest = k.relative; !s.Jacobi {
		k.smallest = 0.8 * factor.Smallest(root, normals(n, 1), steps)
	}
	work := make([]float64, n)
	k.dual = func(r []float64) float64 { return factor.DualNorm(floats.DivTo(work, r, root)) / math.Sqrt(1-omega) }
	s.known = k
	return nil
}

func normals(n int, seed uint64) []float64 { return numeric.Normals(n, seed, 0x73746f726564) }
