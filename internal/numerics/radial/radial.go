// Package radial holds correlation functions of the distance s, measured in lengths.
package radial

import "math"

// SOAR is the second-order autoregressive function.
func SOAR(s float64) float64 { return (1 + s) * math.Exp(-s) }

// Gaussian is exp(−s²/2).
func Gaussian(s float64) float64 { return math.Exp(-s * s / 2) }

// Exponential is exp(−s).
func Exponential(s float64) float64 { return math.Exp(-s) }

// GaspariCohn is Gaspari and Cohn's fifth-order piecewise function, zero from s = 2.
func GaspariCohn(s float64) float64 {
	if s <= 1 {
		return 1 + s*s*(-5.0/3+s*(5.0/8+s*(0.5-s/4)))
	}
	// The outer piece is factored so that it cannot round below zero.
	t := max(2-s, 0) * max(2-s, 0)
	return t * t * (s*s + 2*s - 0.5) / (12 * s)
}

// Matern returns the function 2^(1−ν)/Γ(ν)·s^ν·K_ν(s), for a smoothness ν of 1 or more.
func Matern(nu int) func(s float64) float64 {
	// It is the mean of exp(−s²/4t) over a gamma distribution of t with shape ν. In log t
	// the trapezoidal rule converges geometrically, and its positive weights keep the
	// result positive definite.
	const step, from, to = 0.2, -30.0, 5.0
	var rates, weights []float64
	total := 0.0
	for u := from; u < to; u += step {
		w := math.Exp(float64(nu)*u - math.Exp(u))
		rates, weights, total = append(rates, math.Exp(-u)/4), append(weights, w), total+w
	}
	return func(s float64) float64 {
		sum := 0.0
		for k, w := range weights {
			sum += w * math.Exp(-rates[k]*s*s)
		}
		return sum / total
	}
}

// Table interpolates a correlation function, to 1e-7 or better. That is several times
// faster than an exponential.
type Table struct {
	cubics [][4]float64
}

const (
	piecesPerLength = 512
	negligible      = 1e-10
)

// NewTable tabulates a decreasing function until it is negligible.
func NewTable(c func(s float64) float64) *Table {
	t := &Table{}
	for k, y0 := 0.0, c(0); y0 > negligible; k++ {
		y1, y2, y3 := c((k+1.0/3)/piecesPerLength), c((k+2.0/3)/piecesPerLength), c((k+1)/piecesPerLength)
		d1, d2, d3 := y1-y0, y2-2*y1+y0, y3-3*y2+3*y1-y0 // Newton's forward differences
		t.cubics = append(t.cubics, [4]float64{y0, 3*d1 - 1.5*d2 + d3, 4.5 * (d2 - d3), 4.5 * d3})
		y0 = y3
	}
	return t
}

// At returns the correlation at s, which must not be negative.
func (t *Table) At(s float64) float64 {
	if s *= piecesPerLength; !(s < float64(len(t.cubics))) {
		return 0
	}
	k := int(s)
	c, u := &t.cubics[k], s-float64(k)
	return c[0] + u*(c[1]+u*(c[2]+u*c[3]))
}

// Reach returns the distance from which the correlation is at most level.
func (t *Table) Reach(level float64) float64 {
	k := 0
	for k < len(t.cubics) && t.cubics[k][0] > level {
		k++
	}
	return float64(k) / piecesPerLength
}
