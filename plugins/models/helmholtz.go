package models

import (
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
)

// helmholtz solves (∇² − λ)u = f on a channel, with u = 0 on the walls. A Fourier
// transform in x leaves for each wavenumber m the tridiagonal system
//
//	ûⱼ₋₁ − (2 + 4sin²(πm/nx) + λh²)·ûⱼ + ûⱼ₊₁ = h²f̂ⱼ ,
//
// which is diagonally dominant, and so needs no pivoting.
type helmholtz struct {
	channel
	fft        *fourier.FFT
	reciprocal [][]float64    // of the pivots, by row and wavenumber
	spectrum   [][]complex128 // by row, with zeros for either wall
}

func newHelmholtz(c channel, lambda float64) *helmholtz {
	waves := c.nx/2 + 1
	s := &helmholtz{channel: c, fft: fourier.NewFFT(c.nx)}
	for range c.ny + 2 {
		s.spectrum = append(s.spectrum, make([]complex128, waves))
	}
	previous := make([]float64, waves)
	for range c.ny {
		row := make([]float64, waves)
		for m := range row {
			sin := math.Sin(math.Pi * float64(m) / float64(c.nx))
			row[m] = -1 / (2 + 4*sin*sin + lambda*c.h*c.h + previous[m])
		}
		s.reciprocal, previous = append(s.reciprocal, row), row
	}
	return s
}

// solve overwrites f with u. It leaves the rim as it is.
func (s *helmholtz) solve(f field) {
	scale := s.h * s.h / float64(s.nx) // a transform there and back multiplies by nx
	for j, reciprocal := range s.reciprocal {
		south, row := s.spectrum[j], s.fft.Coefficients(s.spectrum[j+1], s.row(f, j))
		for m, r := range reciprocal {
			row[m] = times(r, times(scale, row[m])-south[m])
		}
	}
	for j := s.ny - 1; j >= 0; j-- {
		row, north := s.spectrum[j+1], s.spectrum[j+2]
		for m, r := range s.reciprocal[j] {
			row[m] -= times(r, north[m])
		}
		s.fft.Sequence(s.row(f, j), row)
	}
}

func times(a float64, z complex128) complex128 { return complex(a*real(z), a*imag(z)) }
