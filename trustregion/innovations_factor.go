package trustregion

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/precision"
	"github.com/trustvar/trustvar/internal/numerics/precondition"
	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/operators"
)

// The neighbours of each observation in a spatial factor of S. More would cost more
// in the factorisation than they save in iterations. A small network can afford twice as many, since
// its factor takes milliseconds.
const (
	spatialNeighbours = 12
	smallNetwork      = 5000
)

// factor is an M⁻¹ ≈ S⁻¹, as an operator.
type factor struct {
	m       int
	apply   func(z, r []float64) float64
	spatial bool // it assumes that, given the near observations, the far ones add little

	patience int // the iterations after which to ask whether state space would do better; 0 for never
}

func (f *factor) Dims() (rows, cols int) { return f.m, f.m }

func (f *factor) Apply(_ context.Context, dst, r []float64, _ operators.Accuracy) (operators.Report, error) {
	f.apply(dst, r)
	return operators.Report{}, nil
}

// sparseFactor returns a sparse inverse Cholesky factor of S, or nil if its entries are not at
// hand. If thrifty is set, it also returns nil where state space is likely to be faster.
func (s *innovationMatrix) sparseFactor(ctx context.Context, thrifty bool) *factor {
	if s.model != nil {
		return nil
	}
	jacobians, correlated := make([]operators.Matrix, len(s.terms)), false
	for i, t := range s.terms {
		var stored bool
		if jacobians[i], stored = t.Jacobian.(operators.Matrix); !stored {
			return nil
		}
		_, independent := t.Weight.Variances()
		correlated = correlated || !independent
	}
	const bytesPerRow = 1000 // the factor, and the entries that it is made from
	variances := s.problem.Background.independent()
	switch {
	case variances != nil && thrifty && !correlated && !s.manyAccurate(jacobians, variances): // no inner solves to save, and few iterations
		return nil
	case !memory.SpareFor("a preconditioner in observation space", bytesPerRow*float64(len(s.noise))):
		return nil
	case variances == nil:
		return s.spatialFactor(ctx, jacobians, thrifty && !correlated)
	}
	return s.entryFactor(ctx, jacobians, variances, correlated)
}

// A factor is given longPatience iterations, which cost about as much as an easy run in state space.
// That run is far cheaper if B and W are both diagonal, and the factor then gets shortPatience.
const longPatience, shortPatience = 200, 25

// overdetermined reports whether stored Jacobians have more rows than the variables that they read. Some
// combinations of the observations then have only the variance of their errors. If that is small, a
// factor may miss them, and S takes thousands of iterations where state space takes a few hundred.
func (s *innovationMatrix) overdetermined() bool {
	read, count := make([]bool, len(s.dual)), 0
	for _, t := range s.terms {
		t.Jacobian.(operators.Matrix).DoNonZero(func(_, k int, _ float64) {
			if !read[k] {
				read[k], count = true, count+1
			}
		})
	}
	return len(s.noise) > count
}

// accurateRatio is the background's variance at an observation, over that of its error, from which
// state space may need hundreds of iterations.
const accurateRatio = 1000

// manyAccurate reports whether many rows of sparse Jacobians are accurate. B and W must be diagonal.
func (s *innovationMatrix) manyAccurate(jacobians []operators.Matrix, background []float64) bool {
	accurate := 0
	for g, signal := range s.problem.split(s.noise, 1) {
		if stored := precision.Entries(jacobians[g]); stored != nil && !stored.Sparse() {
			continue
		}
		clear(signal)
		jacobians[g].DoNonZero(func(i, k int, v float64) { signal[i] += v * background[k] * v })
		variances, _ := s.terms[g].Weight.Variances()
		for i, variance := range variances {
			if signal[i] > accurateRatio*variance {
				accurate++
			}
		}
	}
	return accurate >= fewestObservations
}

// cheapFactor is the most entries of J for each variable at which a factor takes less time than
// the products with B that it saves.
const cheapFactor = 2

// spatialFactor regresses each observation on the nearest, as B places them.
func (s *innovationMatrix) spatialFactor(ctx context.Context, jacobians []operators.Matrix, onlyIfCheap bool) *factor {
	b, n, entries := s.problem.Background.Covariance, len(s.dual), 0
	if _, placed := b.(entrywise.Provider); !placed {
		return nil
	}
	covariances := make([]operators.Operator, len(s.terms))
	for i, t := range s.terms {
		covariances[i] = t.Weight.Covariance()
		jacobians[i].DoNonZero(func(int, int, float64) { entries++ })
	}
	if entries > longRow*len(s.noise) || onlyIfCheap && entries > cheapFactor*n {
		return nil
	}
	system := innovation.System{J: innovation.Stack(n, jacobians...), B: b, R: innovation.NewErrors(covariances...)}
	neighbours := spatialNeighbours
	if len(s.noise) <= smallNetwork {
		neighbours *= 2
	}
	if f := system.Preconditioner(ctx, neighbours); f != nil {
		return &factor{m: len(s.noise), apply: f.Apply, spatial: true, patience: longPatience}
	}
	return nil
}

// longRow is the most entries in a row of J, on average, for a spatial factor. An entry of S takes
// the square of that many entries of B.
const longRow = 8

// entryFactor serves a diagonal B, with which S is as sparse as J and W.
func (s *innovationMatrix) entryFactor(ctx context.Context, jacobians []operators.Matrix, variances []float64, correlated bool) *factor {
	groups := make([]precondition.Group, len(s.terms))
	for i, t := range s.terms {
		own, independent := t.Weight.Variances()
		groups[i] = precondition.Group{Jacobian: jacobians[i], Stored: precision.Entries(jacobians[i]), Variances: own}
		if independent {
			continue
		}
		if groups[i].Errors = precision.Entries(t.Weight.Covariance()); groups[i].Errors == nil || own == nil {
			return nil
		}
	}
	entries := precondition.Innovations(variances, groups)
	if entries == nil {
		return nil
	}
	blocks := precondition.NewBlockFSAI(ctx, entries)
	if blocks == nil {
		return nil
	}
	f := &factor{m: len(s.noise), apply: blocks.Apply, patience: longPatience}
	if !correlated {
		f.patience = shortPatience
	}
	return f
}

// errorFactor approximates S by W alone. With W⁻¹ itself, S has the spectrum of state space.
func (s *innovationMatrix) errorFactor() *factor {
	blocks := make([]func(z, r []float64), len(s.terms))
	for i, t := range s.terms {
		blocks[i] = private.Of(t.Weight).Approximation()
	}
	return &factor{m: len(s.noise), apply: func(z, r []float64) float64 {
		parts := s.problem.split(r, 1)
		for i, part := range s.problem.split(z, 1) {
			blocks[i](part, parts[i])
		}
		return 0
	}}
}
