package subproblem

import (
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// short is the length below which calling a kernel costs more than it saves. A
// fit has a few parameters, and solves thousands of subproblems.
const short = 64

// primalDual is a vector v together with P⁻¹v, which is carried by recurrence because P is
// never inverted.
type primalDual struct {
	v   []float64
	bar []float64 // P⁻¹v; nil when there is no preconditioner
}

// dual returns P⁻¹v.
func (u primalDual) dual() []float64 {
	if u.bar == nil {
		return u.v
	}
	return u.bar
}

// squaredNorm returns vᵀP⁻¹v.
func (u primalDual) squaredNorm() float64 { return dot(u.v, u.dual()) }

func (u primalDual) scale(t float64) {
	floats.Scale(t, u.v)
	floats.Scale(t, u.bar)
}

// redirect overwrites u with z + ratio·u.
func (u primalDual) redirect(z primalDual, ratio float64) {
	direction(z.v, ratio, u.v)
	if u.bar != nil {
		direction(z.bar, ratio, u.bar)
	}
}

func dot(x, y []float64) float64 {
	if len(x) < short {
		return floats.Dot(x, y)
	}
	return kernels.Dot(x, y)
}

// axpy adds α·x to y.
func axpy(alpha float64, x, y []float64) {
	if len(x) < short {
		floats.AddScaled(y, alpha, x)
		return
	}
	kernels.Axpy(alpha, x, y)
}

// step adds α·p to x, and subtracts α·c from r.
func step(alpha float64, p, c, x, r []float64) {
	if len(x) < short {
		floats.AddScaled(x, alpha, p)
		floats.AddScaled(r, -alpha, c)
		return
	}
	kernels.Step(alpha, p, c, x, r)
}

// direction overwrites p with z + β·p.
func direction(z []float64, beta float64, p []float64) {
	if len(z) < short {
		floats.AddScaledTo(p, z, beta, p)
		return
	}
	kernels.Direction(z, beta, p)
}

// dots sets h[k] to basis[k]ᵀv.
func dots(h []float64, basis [][]float64, v []float64) {
	if len(v) >= short {
		kernels.Dots(h, basis, v)
		return
	}
	for k, u := range basis {
		h[k] = floats.Dot(u, v)
	}
}

// subtract subtracts Σ h[k]·basis[k] from v.
func subtract(h []float64, basis [][]float64, v []float64) {
	if len(v) >= short {
		kernels.Subtract(h, basis, v)
		return
	}
	for k, u := range basis {
		floats.AddScaled(v, -h[k], u)
	}
}
