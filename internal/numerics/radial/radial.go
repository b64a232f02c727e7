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

// Named returns the function that a run file calls by a name, or nil.
func Named(name string) func(s float64) float64 {
	return map[string]func(float64) float64{"soar": SOAR, "gaussian": Gaussian, "exponential": Exponential, "gaspari-cohn": GaspariCohn}[name]
}
