package subproblem

import (
	"math"
	"slices"
)

// RitzPairs is what earlier solves have learnt of the largest eigenvalues of PA. It
// makes the limited-memory preconditioner
//
//	P − Σ Weights[i]·Vectors[i]·Vectors[i]ᵀ,
//
// which brings those eigenvalues down among the rest for a solve with the same P and
// a similar A. The bounds and the trust region stay those of P. The zero value has no
// pairs; pass on a Result's as it is, or as it has been stored.
//
// Reference: Gratton, Sartenaer and Tshimanga, On a class of limited memory
// preconditioners for large scale linear systems with multiple right-hand sides,
// SIAM J. Optim. 21 (2011).
type RitzPairs struct {
	Vectors, Duals [][]float64 // Duals[i] is P⁻¹·Vectors[i]
	Weights        []float64
	Largest        float64 // about the largest eigenvalue of PA
}

const (
	maxPairs = 40

	// maxRitzOrder is the longest run whose tridiagonal matrix is diagonalised.
	maxRitzOrder = 200
)

func (p RitzPairs) fit(n int) bool {
	other := func(v []float64) bool { return len(v) != n }
	return len(p.Vectors) == len(p.Weights) && len(p.Duals) == len(p.Weights) &&
		!slices.ContainsFunc(p.Vectors, other) && !slices.ContainsFunc(p.Duals, other)
}

func (s *solver) recycling() bool { return len(s.Pairs.Weights) > 0 }

// dualOf sets dst to P⁻¹ times the preconditioned r, and returns the amount of each
// Ritz vector that preconditioning takes from Pr.
func (s *solver) dualOf(dst, r []float64) []float64 {
	amounts := slices.Grow(s.amounts[:0], len(s.Pairs.Weights))[:len(s.Pairs.Weights)]
	dots(amounts, s.Pairs.Vectors, r)
	for i, weight := range s.Pairs.Weights {
		amounts[i] *= weight
	}
	copy(dst, r)
	subtract(amounts, s.Pairs.Duals, dst)
	s.amounts = amounts
	return amounts
}

// applyPairs turns z = Pr into the residual's product with the whole preconditioner.
func (s *solver) applyPairs() {
	if s.plainBeta = s.beta; !s.recycling() {
		return
	}
	subtract(s.dualOf(s.zBar, s.r), s.Pairs.Vectors, s.z)
	if !s.lost {
		s.beta = dot(s.r, s.z)
		s.lost = !(s.beta > 0)
	}
}

// learn adds to the pairs those of this solve that have converged, from the largest
// down, if they stand far enough above the rest to repay the work.
func (s *solver) learn(u *basis) {
	k := len(u.alpha)
	room := min(maxPairs, int(s.Memory/64)/len(s.r)) - len(s.Pairs.Weights)
	if !s.Recycle || k < 4 || k > maxRitzOrder || room <= 0 {
		return
	}
	eigen, next, ok := s.ritz.Eigen()
	if !ok {
		return
	}
	theta, y, rest := eigen.Values, eigen.Vectors, k-1
	for rest > 0 && k-1-rest < room && next*math.Abs(y.At(k-1, rest)) < theta[rest]/10 {
		rest--
	}
	if theta[k-1] < 2*theta[rest] {
		return
	}

	learnt := &s.learnt
	learnt.Largest = max(learnt.Largest, theta[k-1])
	minus, r := make([]float64, k), make([]float64, len(s.r))
	for i := k - 1; i > rest; i-- {
		for j := range minus {
			minus[j] = -y.At(j, i) / math.Sqrt(u.beta[j])
		}
		vector, dual := make([]float64, len(r)), make([]float64, len(r))
		clear(r)
		subtract(minus, u.z, vector)
		subtract(minus, u.r, r)
		s.dualOf(dual, r)
		// A weight below 1 keeps the preconditioner positive definite.
		learnt.Weights = append(learnt.Weights, 1-max(theta[rest]/2/theta[i], 1e-6))
		learnt.Vectors, learnt.Duals = append(learnt.Vectors, vector), append(learnt.Duals, dual)
	}
}
