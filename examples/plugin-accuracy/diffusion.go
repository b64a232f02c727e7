package main

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/operators"
)

// diffusion solves (I − κ∇²)x = b by a fixed number of Chebyshev sweeps. The
// eigenvalues lie within 4κ of 1 + 4κ, so after k sweeps the error of each Fourier
// mode is at most 1/cosh(k·acosh σ) of that mode, where σ = (1 + 4κ)/4κ.
type diffusion struct {
	side, sweeps int
	kappa, sigma float64
}

// newDiffusion returns the solve whose relative error is at most omega, or for 0
// at the level of rounding.
func newDiffusion(side int, kappa, omega float64) *diffusion {
	sigma := (1 + 4*kappa) / (4 * kappa)
	bound := max(0.99*omega, 0x1p-52) // which leaves a little for rounding
	return &diffusion{side, int(math.Ceil(math.Acosh(1/bound) / math.Acosh(sigma))), kappa, sigma}
}

func (s *diffusion) Dims() (rows, cols int) { return s.side * s.side, s.side * s.side }

func (s *diffusion) Apply(_ context.Context, x, b []float64, _ operators.Accuracy) (operators.Report, error) {
	n, step := s.side, make([]float64, len(x))
	clear(x)
	rho, memory, gain := 1/s.sigma, 0.0, 1/(1+4*s.kappa)
	for range s.sweeps {
		for row := range n {
			here, above, below := row*n, (row+n-1)%n*n, (row+1)%n*n
			for col := range n {
				i := here + col
				around := x[above+col] + x[below+col] + x[here+(col+n-1)%n] + x[here+(col+1)%n]
				residual := b[i] - x[i] + s.kappa*(around-4*x[i])
				step[i] = memory*step[i] + gain*residual
			}
		}
		for i := range x {
			x[i] += step[i]
		}
		next := 1 / (2*s.sigma - rho)
		rho, memory, gain = next, next*rho, next/(2*s.kappa)
	}
	return operators.Report{Cost: operators.Cost{Products: s.sweeps}}, nil
}
