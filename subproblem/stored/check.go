package stored

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// point is an iterate whose true residual is known.
type point struct {
	x, r     []float64 // r = b − Ax
	decrease float64   // −q(x)
	bound    float64   // ≥ ‖r‖_{A⁻¹}, so that q(x) − q* ≤ bound²/2
}

func (p point) relativeError() float64 {
	left := p.bound * p.bound / 2
	switch {
	case left == 0:
		return 0
	case math.IsInf(left, 1) || !(p.decrease >= 0):
		return math.Inf(1)
	}
	return left / (p.decrease + left)
}

// check computes the true residual after a pass, whose matrix was within omega of A, and
// keeps the point if it is better. It returns the residual gap of the pass relative to
// the norm of its step, which is the attainable accuracy at that precision.
func (s *solver) check(ctx context.Context, pass subproblem.Result, omega float64) (attainable float64, err error) {
	p := point{x: pass.X, r: make([]float64, len(s.b)), bound: math.Inf(1)}
	floats.Add(p.x, s.best.x)
	report, err := s.levels[len(s.levels)-1].op.Apply(ctx, p.r, p.x, operators.Accuracy{})
	s.result.Cost = s.result.Cost.Add(report.Cost)
	if err != nil {
		return 0, err
	}
	floats.SubTo(p.r, s.b, p.r)
	p.decrease = (kernels.Dot(p.x, s.b) + kernels.Dot(p.x, p.r)) / 2

	if k := s.bounds; k.kind != None {
		floats.Add(pass.Residual, p.r)
		gap := k.dual(pass.Residual)
		attainable, p.bound = gap/math.Sqrt(2*math.Abs(pass.Value)), k.dual(p.r)
		// The Gauss–Radau bound on the recurred residual is far sharper than one from the
		// smallest eigenvalue alone. The cruder bound is then needed only for the residual
		// gap, which is small.
		if k.kind != Cholesky && !pass.Estimated {
			p.bound = min(p.bound, math.Sqrt(2*pass.Remaining*(1+omega))+gap)
		}
		squared := 0.0
		for i, d := range s.diagonal {
			squared += d * p.x[i] * p.x[i]
		}
		p.bound += s.rounding * math.Sqrt(squared)
	}
	// Near the minimum, rounding in q can hide an improvement that the error bound still
	// shows.
	if p.decrease > 0 && (p.bound < s.best.bound || p.decrease > s.best.decrease*(1+1e-8)) {
		s.best = p
	}
	return attainable, nil
}

// residualRounding estimates the rounding error in computing the true residual, in the
// A⁻¹-norm and for ‖D^(1/2)x‖ = 1, where D is the diagonal of A. As |aᵢⱼ| ≤ √(dᵢdⱼ), the
// error in row i is about √dᵢ times the machine epsilon, with a random sign.
func (s *solver) residualRounding() float64 {
	e := normals(len(s.b), 3)
	for i, d := range s.diagonal {
		e[i] = math.Copysign(2*numeric.Epsilon*math.Sqrt(d), e[i])
	}
	// These signs may by chance be almost orthogonal to the lowest eigenvector, hence the
	// second term. A row with few entries does not lower the estimate, since x may be
	// concentrated on just the variables in that row.
	return max(s.bounds.dual(e), 4*numeric.Epsilon/math.Sqrt(s.bounds.relative))
}
