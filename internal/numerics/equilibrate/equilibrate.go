// Package equilibrate estimates the variances of a covariance that is known only by its
// products, well enough to take the variables' units out of it.
package equilibrate

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

const (
	// evenRatio is the greatest ratio of two estimated row norms that counts as even.
	// Sampling alone gives about 100 among a million rows.
	evenRatio = 200

	// Each round halves the logarithm of that ratio, so these span the range of a float64.
	maxRounds = 10

	// The rounds that find the orders of magnitude are rough. Two finer ones follow, since
	// the sampling error of the last stays in the result.
	roughSamples, fineSamples = 4, 12

	// Multiplying the vector by nudge should multiply the product by the same. A row is rounding noise if
	// it departs from that by more than the fraction noisy of its norm.
	nudge, noisy = 1.0001, 1e-2
)

// Multiplier overwrites dst with W·x.
type Multiplier func(dst, x []float64) error

// Variances returns a positive d such that the rows of D^(-1/2)·W·D^(-1/2) have norms near 1.
// It is Ruiz's iteration, with the norms estimated from products with random vectors. For a
// covariance, d is the diagonal times a modest factor that grows with the correlations.
//
// If the rows of W are even already, which four products show, all of d is one value.
func Variances(n int, multiply Multiplier) ([]float64, error) {
	s := scaling{multiply, rand.New(rand.NewPCG(7, 8)), slices.Repeat([]float64{1}, n)}
	norms, err := s.rowNorms(roughSamples, false)
	if err != nil {
		return nil, err
	}
	if least, most := extremes(norms); most <= evenRatio*least {
		return slices.Repeat([]float64{math.Sqrt(least) * math.Sqrt(most)}, n), nil
	}
	for range maxRounds {
		if norms, err = s.improve(roughSamples); err != nil {
			return nil, err
		}
		if least, most := extremes(norms); most <= evenRatio*least {
			break
		}
	}
	for range 2 {
		if _, err = s.improve(fineSamples); err != nil {
			return nil, err
		}
	}
	return floats.MulTo(s.sigma, s.sigma, s.sigma), nil
}

// scaling is the matrix Σ⁻¹·W·Σ⁻¹.
type scaling struct {
	multiply Multiplier
	rng      *rand.Rand
	sigma    []float64
}

// improve makes one round, and returns the row norms that it found.
func (s *scaling) improve(samples int) ([]float64, error) {
	norms, err := s.rowNorms(samples, true)
	_, most := extremes(norms)
	for i, norm := range norms {
		if !usable(norm) { // so that noise never grows against the other rows
			norm = most
		}
		s.sigma[i] *= math.Sqrt(norm)
	}
	return norms, err
}

// rowNorms estimates the norm of each row. With sift, a row of rounding noise gets 0.
func (s *scaling) rowNorms(samples int, sift bool) ([]float64, error) {
	n := len(s.sigma)
	norms, noise, u, wu, again := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for range samples {
		for i := range u {
			u[i] = numeric.SignedNearOne(s.rng) / s.sigma[i]
		}
		if err := s.multiply(wu, u); err != nil {
			return nil, err
		}
		for i, v := range wu {
			norms[i] = math.Hypot(norms[i], v/s.sigma[i]/math.Sqrt(float64(samples)))
		}
		if !sift {
			continue
		}
		floats.Scale(nudge, u)
		if err := s.multiply(again, u); err != nil {
			return nil, err
		}
		for i, v := range wu {
			noise[i] = max(noise[i], math.Abs(again[i]/nudge-v)/s.sigma[i])
		}
	}
	for i := range norms {
		if noise[i] > noisy*norms[i] {
			norms[i] = 0
		}
	}
	return norms, nil
}

func usable(norm float64) bool { return norm > 0 && numeric.Finite(norm) }

// extremes returns the least and the greatest usable norm, or 1 twice if there is none.
func extremes(norms []float64) (least, most float64) {
	least = math.Inf(1)
	for _, norm := range norms {
		if usable(norm) {
			least, most = min(least, norm), max(most, norm)
		}
	}
	if most == 0 {
		return 1, 1
	}
	return least, most
}
