package linalg

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// SymmetricTridiagonal returns the matrix with the given diagonal and off-diagonal.
func SymmetricTridiagonal(diagonal, offDiagonal []float64) *mat.SymDense {
	t := mat.NewSymDense(len(diagonal), nil)
	for i, d := range diagonal {
		t.SetSym(i, i, d)
		if i > 0 {
			t.SetSym(i-1, i, offDiagonal[i-1])
		}
	}
	return t
}

// Tridiagonal is the Lanczos matrix T of a run of conjugate gradients, whose eigenvalues
// are the Ritz values. It is held as the step lengths αⱼ and the ratios βⱼ₊₁/βⱼ of
// squared residual norms. The zero value is empty.
type Tridiagonal struct {
	alpha, ratio []float64
	largest      float64
	smallest     float64 // an upper bound on the smallest Ritz value
}

// Reset empties t and keeps its storage.
func (t *Tridiagonal) Reset() { *t = Tridiagonal{alpha: t.alpha[:0], ratio: t.ratio[:0]} }

// Len returns the order of T.
func (t *Tridiagonal) Len() int { return len(t.alpha) }

// Append adds one CG step. alpha must be positive and finite.
func (t *Tridiagonal) Append(alpha, ratio float64) {
	disc := (1 + math.Sqrt(ratio)) / alpha
	if j := len(t.alpha) - 1; j >= 0 {
		disc += (t.ratio[j] + math.Sqrt(t.ratio[j])) / t.alpha[j]
		t.smallest = min(t.smallest, 1/alpha)
	} else {
		t.smallest = 1 / alpha
	}
	t.largest = max(t.largest, disc)
	t.alpha, t.ratio = append(t.alpha, alpha), append(t.ratio, ratio)
}

// Eigen decomposes T, which must not be empty. It also returns the size of the
// off-diagonal entry that the next step would add. That times the last component of an
// eigenvector is the residual norm of its Ritz pair.
func (t *Tridiagonal) Eigen() (e Eigen, next float64, ok bool) {
	k := t.Len()
	diagonal, offDiagonal := make([]float64, k), make([]float64, k)
	for j, alpha := range t.alpha {
		diagonal[j], offDiagonal[j] = 1/alpha, -math.Sqrt(t.ratio[j])/alpha
		if j > 0 {
			diagonal[j] += t.ratio[j-1] / t.alpha[j-1]
		}
	}
	e, ok = NewEigen(SymmetricTridiagonal(diagonal, offDiagonal))
	return e, -offDiagonal[k-1], ok
}

// Largest returns Gershgorin's bound on the largest Ritz value, which is within
// a small factor of the matrix's norm after a few steps.
func (t *Tridiagonal) Largest() float64 { return t.largest }

// AtMost returns, at no cost, a value that Smallest will not much exceed.
func (t *Tridiagonal) AtMost() float64 { return t.smallest }

// Smallest returns the smallest Ritz value, rounded down by less than 1%. It also
// lowers the value of AtMost to the upper end of its bisection.
func (t *Tridiagonal) Smallest() float64 {
	high, low := t.smallest, t.smallest/1.005
	for shrink := 2.0; low > 0 && !t.Above(low, t.Len()); shrink = min(shrink*shrink, 1e10) {
		high, low = low, low/shrink
	}
	for low > 0 && high > 1.009*low {
		if mid := math.Sqrt(low) * math.Sqrt(high); t.Above(mid, t.Len()) {
			low = mid
		} else {
			high = mid
		}
	}
	t.smallest = high
	return low
}

// Above reports whether all the Ritz values after k steps exceed mu.
func (t *Tridiagonal) Above(mu float64, k int) bool {
	_, ok := t.Radau(mu, k)
	return ok
}

// Radau returns the g for which g·βₖ bounds the squared energy norm of the error
// after k steps, given 0 < mu ≤ λmin. It fails if a Ritz value refutes mu.
func (t *Tridiagonal) Radau(mu float64, k int) (g float64, ok bool) {
	g = 1 / mu
	for j := range k {
		if g, ok = RadauStep(g, mu, t.alpha[j], t.ratio[j]); !ok {
			return 0, false
		}
	}
	return g, true
}

// RadauStep advances the Gauss–Radau recurrence, which starts at g = 1/mu.
//
// Reference: Meurant and Tichý, On computing quadrature-based bounds for the
// A-norm of the error in conjugate gradients, Numer. Algorithms 62 (2013).
func RadauStep(g, mu, alpha, ratio float64) (next float64, ok bool) {
	g -= alpha
	return g / (mu*g + ratio), g > 0
}

// WeightBelow bounds the part of the first residual's squared norm that lies along
// eigenvectors with eigenvalues of mu or less. mu must be below the Ritz values.
//
// The bound is the Christoffel function 1/Σⱼ Pⱼ(μ)², where Pⱼ are the orthonormal
// polynomials: the inequality of Chebyshev, Markov and Stieltjes.
func (t *Tridiagonal) WeightBelow(mu float64) float64 {
	r, p, beta, sum := 1.0, 1.0, 1.0, 1.0 // CG's own recurrence, on the number μ
	for j, alpha := range t.alpha {
		r -= alpha * mu * p
		p = r + t.ratio[j]*p
		beta *= t.ratio[j]
		sum += r * r / beta
	}
	return 1 / sum
}
