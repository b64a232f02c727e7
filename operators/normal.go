package operators

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

// Term is one JᵀW⁻¹J of a sum.
type Term struct {
	// Name begins every error that this term causes.
	Name     string
	Jacobian Linear
	Weight   *Inverse
}

// inTerm puts the name of the term at fault before an error.
func inTerm(name string, err error) error {
	if err == nil || name == "" {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Normal is the Gauss–Newton matrix A = Σ JᵢᵀWᵢ⁻¹Jᵢ. Each product makes an inner solve
// with each Wᵢ, truncated at the accuracy requested.
//
// With v = Jp and y* = W⁻¹v, an inner solve that returns y leaves
//
//	‖Jᵀ(y − y*)‖_{A⁻¹} ≤ ‖y − y*‖_W,  while  ‖p‖_A = ‖y*‖_W,
//
// so the ω of the inner solves is that of the product.
type Normal struct {
	n     int
	model Linear
	terms []Term

	solve       *Solve // allocated with v on the first product, as Gradient needs neither
	v           [][]float64
	state, part []float64 // scratch vectors in the input space of the Jᵢ, each allocated on first use

	// These describe the last product.
	inexactJacobians bool
	norm             float64 // a lower bound on ‖p‖_A

	mayRound bool
	rounded  *roundedJacobians // nil if no Jacobian has lower-precision copies
}

// NewNormal returns the sum of the terms. If model is not nil, the Jacobian of term i is
// the product Jᵢ·model, and model is applied once for all the terms.
func NewNormal(model Linear, terms ...Term) (*Normal, error) {
	if len(terms) == 0 {
		return nil, errors.New("a normal matrix needs at least one term")
	}
	if err := checkWeights(terms); err != nil {
		return nil, err
	}
	a := &Normal{model: model, terms: append([]Term(nil), terms...)}
	var width int
	if model != nil {
		width, a.n = model.Dims()
	}
	for i, t := range terms {
		if t.Jacobian == nil {
			return nil, inTerm(t.Name, errors.New("the term has no Jacobian"))
		}
		rows, cols := t.Jacobian.Dims()
		if i == 0 && model == nil {
			width, a.n = cols, cols
		}
		if rows != t.Weight.n || cols != width {
			return nil, inTerm(t.Name, fmt.Errorf("%w: the Jacobian is %d×%d, but its weight and the state need %d×%d",
				ErrSize, rows, cols, t.Weight.n, width))
		}
	}
	return a, nil
}

// scratch returns one of the scratch vectors.
func (a *Normal) scratch(v *[]float64) []float64 {
	if *v == nil {
		_, width := a.terms[0].Jacobian.Dims()
		*v = make([]float64, width)
	}
	return *v
}

func (a *Normal) allocate() {
	if a.solve != nil {
		return
	}
	a.solve = newSolve(a.terms)
	for _, t := range a.terms {
		a.v = append(a.v, make([]float64, t.Weight.n))
	}
}

// Dims returns the order of A twice.
func (a *Normal) Dims() (rows, cols int) { return a.n, a.n }

// Apply implements [Operator]. Jacobians that can be inexact may use up to a quarter of ω
// in the forward product and as much in the transposed one. The inner solves get the
// rest.
func (a *Normal) Apply(ctx context.Context, dst, p []float64, acc Accuracy) (Report, error) {
	if err := checkLengths(a.n, a.n, dst, p); err != nil {
		return Report{}, err
	}
	a.allocate()
	if err := a.solve.prepareForMany(ctx); err != nil {
		return Report{}, err
	}
	if !a.mayRound || acc.Residual > 0 {
		return a.multiply(ctx, dst, p, acc, 0)
	}
	// The rounded copies are chosen before ‖p‖_A is known, though both the ω allowed and
	// their contribution to ω depend on it. If they turn out too inaccurate, the product
	// is repeated in double precision.
	report, err := a.multiply(ctx, dst, p, acc, min(acc.Omega, 0.5))
	if err != nil || report.Cost.Single+report.Cost.Half == 0 || report.Omega <= acc.allowed(a.norm) {
		return report, err
	}
	if rounding := a.rounded.errorBound() + a.solve.roundingError(); rounding <= report.Omega*a.norm/100 {
		return report, nil // rounding is not what limits the accuracy
	}
	again, err := a.multiply(ctx, dst, p, acc, 0)
	again.Cost = again.Cost.Add(report.Cost)
	return again, err
}

// multiply makes one product. Rounded copies of the covariances and Jacobians may each
// use their fraction of roundingOmega; if it is 0, none is used.
func (a *Normal) multiply(ctx context.Context, dst, p []float64, acc Accuracy, roundingOmega float64) (Report, error) {
	forward, err := a.forward(ctx, p, acc.Omega/4, roundingOmega)
	if err != nil {
		return forward, err
	}
	inner := a.rounded.innerAccuracy(acc)
	if whole, omega := inner, forward.Omega; omega > 0 { // allow for the same error in the transposed product
		inner.Given = func(norm float64) float64 {
			allowed := whole.allowed(norm / (1 + omega))
			return max((1+allowed)/((1+omega)*(1+omega))-1, allowed/4)
		}
	}
	solved, err := a.solve.Refine(ctx, inner)
	if err != nil {
		return forward.Then(solved), err
	}
	if a.norm = a.solve.norm; a.rounded != nil {
		a.rounded.beginTranspose(min(roundingOmega, acc.allowed(max(0, a.norm-a.rounded.forward))), a.norm)
		a.norm = a.rounded.norm
	}
	a.norm /= 1 + forward.Omega
	backward, err := a.backward(ctx, dst, a.solve, min(acc.Omega/4, forward.Omega), a.rounded)
	a.inexactJacobians = forward.Omega > 0 || backward.Omega > 0
	solved.Omega = min(a.rounded.omega(solved.Omega), math.MaxFloat32) // Then would turn an infinite ω into NaN
	return forward.Then(solved).Then(backward), err
}

// forward starts the inner solves on vᵢ = Jᵢp.
func (a *Normal) forward(ctx context.Context, p []float64, omega, roundingOmega float64) (Report, error) {
	var model, terms Report
	acc := a.perFactor(omega)
	if a.model != nil {
		var err error
		if model, err = a.model.Apply(ctx, a.scratch(&a.state), p, acc); err != nil {
			return model, inTerm("model", err)
		}
		p = a.state
	}
	a.rounded.begin(p, roundingOmega)
	for i, t := range a.terms {
		report, err := a.rounded.forProduct(i, t).Apply(ctx, a.v[i], p, acc)
		terms = terms.alongside(report)
		if err != nil {
			return model.Then(terms), inTerm(t.Name, err)
		}
		if err := a.solve.reset(i, a.v[i], roundingOmega*covarianceShare); err != nil {
			return model.Then(terms), err
		}
	}
	return jacobianReport(model, terms), nil
}

// Gradient overwrites dst with Σ Jᵢᵀyᵢ for the yᵢ that s holds. When s was reset
// with the residuals, that is the gradient of the cost, and its error in the
// A⁻¹-norm is at most that of s. The report is of the Jacobians alone.
func (a *Normal) Gradient(ctx context.Context, dst []float64, s *Solve, acc Accuracy) (Report, error) {
	if len(dst) != a.n || len(s.blocks) != len(a.terms) {
		return Report{}, fmt.Errorf("%w: a gradient of %d values from %d terms, for a matrix of order %d with %d terms",
			ErrSize, len(dst), len(s.blocks), a.n, len(a.terms))
	}
	return a.backward(ctx, dst, s, acc.Omega, nil)
}

func (a *Normal) backward(ctx context.Context, dst []float64, s *Solve, omega float64, rounded *roundedJacobians) (Report, error) {
	var model, terms Report
	acc := a.perFactor(omega)
	sum := dst
	if a.model != nil {
		sum = a.scratch(&a.state)
	}
	for i, t := range a.terms {
		y := s.blocks[i].y
		report, err := a.addTranspose(ctx, sum, i == 0, rounded.forTranspose(i, t, y), y, acc)
		if terms = terms.alongside(report); err != nil {
			return terms, inTerm(t.Name, err)
		}
	}
	if a.model == nil {
		return jacobianReport(model, terms), a.findOverflow(ctx, sum, s)
	}
	model, err := a.model.ApplyTranspose(ctx, dst, sum, acc)
	if err == nil && kernels.FirstNotFinite(dst) >= 0 {
		if err := a.findOverflow(ctx, sum, s); err != nil {
			return terms, err
		}
		err = errProductNotFinite
	}
	return jacobianReport(model, terms), inTerm("model", err)
}

// addTranspose adds Jᵀy to sum, which the first term overwrites. A stored Jacobian
// updates only the entries of sum in which it has columns. Its result is not checked for
// overflow here, since that would read the whole state; findOverflow checks the total.
func (a *Normal) addTranspose(ctx context.Context, sum []float64, first bool, j Linear, y []float64, acc Accuracy) (Report, error) {
	k, product := ownKernel(j), sum
	if !first {
		if k != nil && k.AddTranspose(sum, y) {
			return exact, nil
		}
		product = a.scratch(&a.part)
	}
	report, err := j.ApplyTranspose(ctx, product, y, acc)
	if err == nil && k == nil && kernels.FirstNotFinite(product) >= 0 {
		err = errProductNotFinite
	}
	if !first {
		kernels.Axpy(1, product, sum)
	}
	return report, err
}

// findOverflow returns nil if sum is finite, and else an error that names the stored
// Jacobian at fault.
func (a *Normal) findOverflow(ctx context.Context, sum []float64, s *Solve) error {
	if kernels.FirstNotFinite(sum) < 0 {
		return nil
	}
	for i, t := range a.terms {
		if _, err := t.Jacobian.ApplyTranspose(ctx, a.scratch(&a.part), s.blocks[i].y, Accuracy{}); err == nil && kernels.FirstNotFinite(a.part) >= 0 {
			return inTerm(t.Name, errProductNotFinite)
		}
	}
	return errProductNotFinite
}

// perFactor divides omega between the model and the terms' own Jacobians.
func (a *Normal) perFactor(omega float64) Accuracy {
	if a.model != nil {
		omega /= 2 + omega
	}
	return Accuracy{Omega: omega}
}

// jacobianReport combines the reports of the model and of the terms' Jacobians. A
// Jacobian reports its relative error in the Euclidean norm, which only estimates that in
// the norm of W⁻¹.
func jacobianReport(model, terms Report) Report {
	report := model.Then(terms)
	report.Estimated = report.Estimated || report.Omega > 0
	return report
}
