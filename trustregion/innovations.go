package trustregion

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// errLeftToStateSpace ends a solve in observation space, and never leaves the package.
var errLeftToStateSpace = errors.New("the subproblem is left to state space")

// innovationMatrix is S = JBJᵀ + W, for the stacked terms of a quadratic.
type innovationMatrix struct {
	jacobian
	problem    *Problem
	background operators.Operator

	dual, increment []float64 // Jᵀp and BJᵀp
	state, part     []float64 // in the input space of the terms
	noise           []float64 // Wp
}

func newInnovationMatrix(q *quadratic) *innovationMatrix {
	p, n, width := q.f.problem, q.f.n, len(q.at.state)
	s := &innovationMatrix{
		jacobian: q.jacobian, problem: p, background: namedCovariance{p.Background.Covariance},
		dual: make([]float64, n), increment: make([]float64, n), noise: make([]float64, p.rows()),
	}
	if s.model != nil {
		s.state = make([]float64, width)
	}
	if len(s.terms) > 1 {
		s.part = make([]float64, width)
	}
	return s
}

func (s *innovationMatrix) Dims() (rows, cols int) { return len(s.noise), len(s.noise) }

// Apply shares ω between the four factors. An error of ω in B or in W is at most that in S,
// since each adds a semidefinite term. That of a Jacobian is in another norm, so it is an estimate.
func (s *innovationMatrix) Apply(ctx context.Context, dst, p []float64, acc operators.Accuracy) (operators.Report, error) {
	acc = relative(acc.Omega / (4 + 4*acc.Omega))
	report, err := s.adjoint(ctx, s.dual, p, acc)
	if err != nil {
		return report, err
	}
	signal, err := s.observeIncrement(ctx, dst, s.increment, s.dual, acc)
	if report = report.Then(signal); err != nil {
		return report, err
	}
	noise, err := s.errors(ctx, s.noise, p, acc)
	kernels.Axpy(1, s.noise, dst)
	return report.Then(noise), err
}

// observeIncrement sets increment to B·dual, and dst to J·increment.
func (s *innovationMatrix) observeIncrement(ctx context.Context, dst, increment, dual []float64, acc operators.Accuracy) (operators.Report, error) {
	b, err := s.background.Apply(ctx, increment, dual, acc)
	b.Cost = operators.Cost{} // products with B are not counted, as in state space
	if err != nil {
		return b, err
	} else if !(kernels.Dot(dual, increment) >= 0) {
		return b, errLeftToStateSpace // state space decides whether B is indefinite, or only singular
	}
	j, err := s.tangent(ctx, dst, increment, acc)
	return b.Then(j), err
}

// tangent sets dst to Jx.
func (s *innovationMatrix) tangent(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	var t tally
	if s.model != nil {
		acc.Omega /= 2
		if t.add(s.model.Apply(ctx, s.state, x, acc)); t.err != nil {
			return t.named("model")
		}
		x = s.state
	}
	model := t.restart()
	for i, part := range s.problem.split(dst, 1) {
		if t.add(s.terms[i].Jacobian.Apply(ctx, part, x, acc)); t.failed(part) {
			return t.named(s.terms[i].Name)
		}
	}
	return ofJacobian(model.Then(t.Report)), nil
}

// adjoint sets dst to Jᵀz.
func (s *innovationMatrix) adjoint(ctx context.Context, dst, z []float64, acc operators.Accuracy) (operators.Report, error) {
	var t tally
	sum := dst
	if s.model != nil {
		sum, acc.Omega = s.state, acc.Omega/2
	}
	for i, part := range s.problem.split(z, 1) {
		product := sum
		if i > 0 {
			product = s.part
		}
		if t.add(s.terms[i].Jacobian.ApplyTranspose(ctx, product, part, acc)); t.failed(product) {
			return t.named(s.terms[i].Name)
		}
		if i > 0 {
			kernels.Axpy(1, product, sum)
		}
	}
	terms := t.restart()
	if s.model != nil {
		if t.add(s.model.ApplyTranspose(ctx, dst, sum, acc)); t.failed(dst) {
			return t.named("model")
		}
	}
	return ofJacobian(terms.Then(t.Report)), nil
}

// errors sets dst to Wz. Products with a correlated W count as those of inner solves do.
func (s *innovationMatrix) errors(ctx context.Context, dst, z []float64, acc operators.Accuracy) (operators.Report, error) {
	var t tally
	parts := s.problem.split(z, 1)
	for i, part := range s.problem.split(dst, 1) {
		w := s.terms[i].Weight
		if variances, independent := w.Variances(); independent {
			kernels.Scale(part, variances, parts[i])
			continue
		}
		t.Cost.Inner++
		if t.add(w.Covariance().Apply(ctx, part, parts[i], acc)); t.failed(part) {
			return t.named(s.terms[i].Name)
		}
	}
	return t.Report, nil
}

func ofJacobian(r operators.Report) operators.Report {
	r.Estimated = r.Estimated || r.Omega > 0
	return r
}

// tally is the report of products that fill different parts of a vector.
type tally struct {
	operators.Report
	err error
}

func (t *tally) add(r operators.Report, err error) {
	t.Omega, t.Estimated, t.Cost, t.err = max(t.Omega, r.Omega), t.Estimated || r.Estimated, t.Cost.Add(r.Cost), err
}

func (t *tally) restart() (before operators.Report) {
	before, t.Report = t.Report, operators.Report{}
	return before
}

// failed reports whether the last product gave an error, or a result that is not finite.
func (t *tally) failed(product []float64) bool {
	if t.err == nil && kernels.FirstNotFinite(product) >= 0 {
		t.err = fmt.Errorf("a product gave %w", operators.ErrNotFinite)
	}
	return t.err != nil
}

func (t *tally) named(name string) (operators.Report, error) {
	return t.Report, fmt.Errorf("%s: %w", name, t.err)
}
