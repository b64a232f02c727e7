package subproblem

import (
	"math"
	"slices"
)

// RitzPairs holds approximate eigenpairs for the largest eigenvalues of PA, found by
// earlier solves. They define the limited-memory preconditioner
//
//	P − Σ Weights[i]·Vectors[i]·Vectors[i]ᵀ,
//
// which moves those eigenvalues down into the rest of the spectrum, for a solve with the
// same P and a similar A. The error bounds and the norm of the trust region remain those
// of P. The zero value has no pairs. Pass on those of a Result unchanged, directly or
// after storing them.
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

	// maxRitzOrder is the largest Lanczos matrix whose eigenvectors are computed.
	maxRitzOrder = 200
)

func (p RitzPairs) fit(n int) bool {
	other := func(v []float64) bool { return len(v) != n }
	return len(p.Vectors) == len(p.Weights) && len(p.Duals) == len(p.Weights) &&
		!slices.ContainsFunc(p.Vectors, other) && !slices.ContainsFunc(p.Duals, other)
}

// clipped returns the same pairs, such that appending to them leaves p as it is.
func (p RitzPairs) clipped() RitzPairs {
	return RitzPairs{Vectors: slices.Clip(p.Vectors), Duals: slices.Clip(p.Duals), Weights: slices.Clip(p.Weights), Largest: p.Largest}
}

// recycling reports whether Ritz pairs of earlier solves modify P.
func (s *solver) recycling() bool { return len(s.settings.Pairs.Weights) > 0 }

// applyPairsDual sets dst = P⁻¹Hr, where H is the limited-memory preconditioner. It
// returns the coefficients hᵢ in Hr = Pr − Σ hᵢ·Vectors[i].
func (s *solver) applyPairsDual(dst, r []float64) []float64 {
	pairs := &s.settings.Pairs
	h := slices.Grow(s.coefficients[:0], len(pairs.Weights))[:len(pairs.Weights)]
	dots(h, pairs.Vectors, r)
	for i, weight := range pairs.Weights {
		h[i] *= weight
	}
	copy(dst, r)
	subtract(h, pairs.Duals, dst)
	s.coefficients = h
	return h
}

// applyPairs turns z = Pr into z = Hr, and updates P⁻¹z and β to match.
func (s *solver) applyPairs() {
	subtract(s.applyPairsDual(s.res.zBar, s.res.r), s.settings.Pairs.Vectors, s.res.z)
	s.recomputeBeta()
}

// harvestPairs adds the converged Ritz pairs of this solve to the result, from the largest
// Ritz value down. It adds none unless the largest is at least twice the first that is
// left out, since they would save less work than they cost.
func (s *solver) harvestPairs() {
	u, n := s.basis, len(s.b)
	k := len(u.alpha)
	room := min(maxPairs, int(s.settings.Memory/64)/n) - len(s.settings.Pairs.Weights)
	if !s.settings.Recycle || k < 4 || k > maxRitzOrder || room <= 0 {
		return
	}
	eigen, next, ok := s.now.ritz.Eigen()
	if !ok {
		return
	}
	// A pair counts as converged when its residual norm is below a tenth of its value.
	theta, y, rest := eigen.Values, eigen.Vectors, k-1
	for rest > 0 && k-1-rest < room && next*math.Abs(y.At(k-1, rest)) < theta[rest]/10 {
		rest--
	}
	if theta[k-1] < 2*theta[rest] {
		return
	}

	pairs := &s.pairs
	pairs.Largest = max(pairs.Largest, theta[k-1])
	minus, r := make([]float64, k), make([]float64, n)
	for i := k - 1; i > rest; i-- {
		// The Lanczos vectors are zⱼ/√βⱼ, and the Ritz vector is their sum with weights y.
		for j := range minus {
			minus[j] = -y.At(j, i) / math.Sqrt(u.beta[j])
		}
		vector, dual := make([]float64, n), make([]float64, n)
		clear(r)
		subtract(minus, u.z, vector)
		subtract(minus, u.r, r)
		s.applyPairsDual(dual, r)
		// The weight moves θᵢ to half the largest Ritz value left out. It stays below 1,
		// which keeps the preconditioner positive definite.
		pairs.Weights = append(pairs.Weights, 1-max(theta[rest]/2/theta[i], 1e-6))
		pairs.Vectors, pairs.Duals = append(pairs.Vectors, vector), append(pairs.Duals, dual)
	}
}
