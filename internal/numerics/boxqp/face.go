package boxqp

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Face is a [Quadratic] in which some variables cannot move. It is valid until the next use
// of its [Covariance] by anything else.
type Face struct {
	sys  *system
	held []side
	span *projection // takes the place of sys if C has low rank
}

// Hold returns the face on which the variables marked do not move.
func (q *Quadratic) Hold(ctx context.Context, held []bool) (f Face, err error) {
	q.weight, f.held = 1, make([]side, q.n)
	for j := range held {
		if held[j] {
			f.held[j] = atLower
		}
	}
	if f.span, err = (&search{Quadratic: q}).newProjection(ctx); err != nil {
		return f, err
	} else if f.span != nil {
		f.span.holdStill(held)
		return f, nil
	}
	f.sys, err = q.face(ctx, f.held)
	return f, err
}

// maxRefinements bounds the solves for one right-hand side.
const maxRefinements = 20

// Solve returns the minimiser of q on the face. It refines it until the last correction is
// worth under the fraction epsilon of bᵀs, or of epsilon if that is more: where all is held,
// bᵀs tends to zero.
func (f Face) Solve(ctx context.Context, b []float64, epsilon float64) ([]float64, error) {
	if p := f.span; p != nil {
		s := floats.MulTo(make([]float64, p.n), b, p.c.sigma)
		p.start(s)
		_, p.w = p.split(p.w)
		p.step(s)
		return floats.MulTo(s, s, p.c.sigma), nil
	}
	sys := f.sys
	m, targets := sys.newMove(), make([]float64, sys.n)
	b = floats.MulTo(make([]float64, sys.n), b, sys.c.sigma)
	for range maxRefinements {
		before := kernels.Dot(b, m.s)
		if _, err := sys.approach(ctx, m, b, targets, f.held, choosingSolve); err != nil {
			return nil, err
		}
		decrease := kernels.Dot(b, m.s)
		if math.Abs(decrease-before) <= epsilon*max(decrease, epsilon) {
			return floats.MulTo(m.s, m.s, sys.c.sigma), nil
		}
	}
	return nil, errors.New("the system with the variables on their bounds held is too ill-conditioned to solve")
}

// face returns the system in which the given variables are held.
func (q *Quadratic) face(ctx context.Context, held []side) (*system, error) {
	theta := make([]float64, q.n)
	for j, at := range held {
		if at != free {
			theta[j] = 1 / q.heldVariance()
		}
	}
	return q.newSystem(ctx, theta, held)
}

// approach takes m towards the minimum on a face, where the held variables equal their
// targets. It returns the norm of the residual that it started from.
func (sys *system) approach(ctx context.Context, m move, b, targets []float64, held []side, tolerance float64) (float64, error) {
	residual, d := make([]float64, sys.n), sys.newMove()
	for j, at := range held {
		if residual[j] = b[j] - m.u[j] - m.g[j]; at != free {
			residual[j] = sys.theta[j] * (targets[j] - m.s[j])
		}
	}
	if err := sys.solve(ctx, d, residual, tolerance); err != nil {
		return 0, err
	}
	m.add(1, d)
	return floats.Norm(floats.MulTo(residual, residual, sys.rows), 2), nil
}

const (
	// [system.land] aims to bring the held variables within landingMargin times [play] of their bounds.
	landingMargin = 0.03

	// landingIterations is several times the GMRES iterations that this needs, if the face can be reached.
	landingIterations = 50
)

// land moves the held variables of m to their targets, which a loose solve leaves them short
// of. The lumped matrix stands in for G, so it takes only one product with G itself.
func (sys *system) land(ctx context.Context, m move, targets []float64, held []side) error {
	d, miss := sys.newMove(), 0.0
	for j, at := range held {
		if at != free {
			d.u[j], miss = sys.rows[j]*sys.theta[j]*(targets[j]-m.s[j]), max(miss, math.Abs(targets[j]-m.s[j]))
		}
	}
	if miss == 0 {
		return nil
	}
	target := floats.Norm(d.u, 2) * landingMargin * min(max(play(m)/miss, slip), 1)
	_, err := sys.iterate(d.u, target, landingIterations, func(m move) error {
		if !sound(m.u) {
			return errBreakdown
		}
		err := sys.c.multiply(ctx, m.s, m.u)
		floats.Scale(sys.weight, floats.MulTo(m.g, sys.lumped, m.s))
		return err
	})
	if err == nil {
		err = sys.complete(ctx, d, 0)
		m.add(1, d)
	}
	return err
}
