package posterior

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

const (
	// Kriging is compared with exact solves at this many values. It is taken if the relative
	// errors there have no more than this root mean square, which perturbed analyses cannot match.
	probes, goodEnough = 16, 0.02

	// A probe's solve leaves this relative error in its variance.
	probeTolerance = 2e-3

	// preconditioning is the number of neighbours in the factor that preconditions the solves.
	preconditioning = 15
)

// krige returns no values if it cannot be done, or if no number of neighbours will do.
func (l *Linear) krige(ctx context.Context, prior []float64, neighbours []int) (Variances, error) {
	local := l.Local()
	if local == nil || neighbours == nil {
		return Variances{}, nil
	}
	probed := l.chooseProbes(prior)
	exact, err := l.probe(ctx, probed)
	if err != nil {
		return Variances{}, err
	}
	reduction := make([]float64, len(prior))
	for _, count := range neighbours {
		k := local.Kriging(len(prior), count)
		if err := k.Reduce(ctx, reduction, probed); err != nil {
			return Variances{}, err
		}
		accuracy := 0.0
		for at, j := range probed {
			relative := math.Sqrt(max(prior[j]-reduction[j], 0)/exact[at]) - 1
			accuracy = math.Hypot(accuracy, relative/math.Sqrt(float64(len(probed))))
		}
		if accuracy <= goodEnough {
			err := k.Reduce(ctx, reduction, nil)
			return Variances{floats.SubTo(reduction, prior, reduction), Kriging, accuracy, len(probed)}, err
		}
	}
	return Variances{}, nil
}

// chooseProbes takes half from the whole state and half from the values that are observed,
// since those may be few. It passes over values that have no variance.
func (l *Linear) chooseProbes(prior []float64) (probed []int32) {
	const tries = 100 * probes
	m, n := l.J.Dims()
	rng := rand.New(rand.NewPCG(5, 6))
	for k := 0; k < tries && len(probed) < probes; k++ {
		j := int32(rng.IntN(n))
		if stored, ok := l.J.(*innovation.Stencils); ok {
			if reads := stored.Reads(rng.IntN(m)); k%2 == 1 && len(reads) > 0 {
				j = reads[rng.IntN(len(reads))]
			}
		}
		if prior[j] > 0 && !slices.Contains(probed, j) {
			probed = append(probed, j)
		}
	}
	return probed
}

// probe returns the variances Bⱼⱼ − cᵀS⁻¹c of some values, where c = J·B·eⱼ.
func (l *Linear) probe(ctx context.Context, probed []int32) (variances []float64, err error) {
	m, _ := l.Dims()
	factor, c := l.Preconditioner(ctx, preconditioning), make([]float64, m)
	for _, j := range probed {
		column, err := l.column(ctx, j)
		if err != nil {
			return nil, err
		}
		if _, err := l.J.Apply(ctx, c, column, operators.Accuracy{}); err != nil {
			return nil, err
		}
		left := func(explained float64) float64 { return max(column[j]-explained, numeric.Epsilon*column[j]) }
		z, err := l.Solve(ctx, c, factor, func(energy float64) float64 { return probeTolerance * left(energy) })
		if err != nil {
			return nil, err
		}
		variances = append(variances, left(floats.Dot(c, z)))
	}
	return variances, nil
}
