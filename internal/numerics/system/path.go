package system

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Path is the steps that lead from the background to the base point. The ranks follow it when they
// are next needed, and from its start if they are new. So the path is all that a restart or a
// checkpoint needs, on any number of ranks.
//
// As an operator it is the matrix [J; gᵀ]B[J; gᵀ]ᵀ at the base point, which is to coefficients what B
// is to states. It is not safe for concurrent use.
type Path struct {
	Link
	m     int
	steps []Step
	g     []float64 // the coefficients of the Jacobian's extra row

	reached int       // the number of steps that the ranks have taken
	tried   []float64 // the coefficients of their last operation, if that was a Try
	held    []float64 // the coefficients of their g, or nil
	shifted bool      // see Shifted
}

// Step is a move of the base point. It is stored in checkpoints, by the names of its fields.
type Step struct {
	Coefficients []float64 // all zero in the first step; nil for a Draw

	// Lengths are those of the simulated observations at its end, and of x − xb in the B⁻¹-norm.
	// They show whether the ranks have come to the same point again.
	Lengths [2]float64
}

// NewPath returns an empty path, for m observations.
func NewPath(link Link, m int) *Path { return &Path{Link: link, m: m} }

// Steps returns the path so far. Later steps do not change the result.
func (p *Path) Steps() []Step { return slices.Clip(p.steps) }

// Restore replaces the path by steps that Steps has returned.
func (p *Path) Restore(steps []Step) {
	p.steps, p.reached, p.tried, p.held = slices.Clip(steps), 0, nil, nil
}

// Base returns the coefficients of the base point itself.
func (p *Path) Base() []float64 {
	coefficients := make([]float64, p.m+1)
	coefficients[p.m] = 1
	return coefficients
}

// Shifted reports, once, that the ranks have followed the path to a point that differs by rounding
// from the one before. What was known of that point then has to be found again.
func (p *Path) Shifted() bool {
	shifted := p.shifted
	p.shifted = false
	return shifted
}

// Try sets the first m values of dst to the simulated observations at a point, and the last to twice
// the background's cost there. It returns the rounding error in that.
func (p *Path) Try(ctx context.Context, dst, coefficients []float64) (rounding float64, err error) {
	reply := make([]float64, p.m+2)
	if _, err := p.do(ctx, Order{Operation: Try}, reply, coefficients); err != nil {
		return 0, err
	}
	p.tried = slices.Clone(coefficients)
	copy(dst, reply)
	// Each rank sums its terms one after another, and the errors add as in a random walk.
	d, norm, terms := p.Describe(), reply[p.m], reply[p.m+1]
	if norm < -negativeShare*terms {
		return 0, ErrNegative
	}
	return numeric.Epsilon * (4*terms + math.Sqrt(float64(d.Size)/float64(d.Ranks))*math.Abs(norm)), nil
}

// negativeShare is the share of its terms by which wᵀBw may be negative, for a B in single precision.
const negativeShare = 1e-6

// ErrNegative says that B has a negative eigenvalue, which a covariance cannot have.
var ErrNegative = fmt.Errorf("the system's covariance is %w: it has a negative eigenvalue", operators.ErrNotPositiveDefinite)

// Move makes a point the base, given what Try said of it.
func (p *Path) Move(coefficients, tried []float64) {
	if floats.Norm(coefficients, math.Inf(1)) == 0 { // the background, wherever the base is
		p.steps, p.reached = nil, 0
	}
	p.steps = append(p.steps, Step{slices.Clone(coefficients), p.lengths(tried)})
}

func (p *Path) lengths(tried []float64) (lengths [2]float64) {
	for _, h := range tried[:p.m] {
		if numeric.Finite(h) { // a row that is not used may have any value
			lengths[0] = math.Hypot(lengths[0], h)
		}
	}
	lengths[1] = math.Sqrt(max(0, tried[p.m]))
	return lengths
}

// Augment chooses g by its coefficients, for all products until the next call.
func (p *Path) Augment(coefficients []float64) { p.g = slices.Clone(coefficients) }

// Draw carries out that operation. The coefficient c then stands for the random direction Bu.
func (p *Path) Draw(ctx context.Context) (products [4]float64, err error) {
	if _, err = p.do(ctx, Order{Operation: Draw}, products[:], nil); err == nil {
		p.steps, p.reached, p.held = append(p.steps, Step{}), p.reached+1, nil
	}
	return products, err
}

// Write has the ranks save the base point in a folder.
func (p *Path) Write(ctx context.Context, folder string) error {
	_, err := p.do(ctx, Order{Operation: Write, Folder: folder}, nil, nil)
	return err
}

// Dims returns m + 1 twice.
func (p *Path) Dims() (rows, cols int) { return p.m + 1, p.m + 1 }

// Apply implements [operators.Operator]. It takes one adjoint, one product with B and one tangent.
func (p *Path) Apply(ctx context.Context, dst, coefficients []float64, _ operators.Accuracy) (operators.Report, error) {
	return p.do(ctx, Order{Operation: Multiply}, dst, coefficients)
}

// do carries out an order at the end of the path.
func (p *Path) do(ctx context.Context, order Order, dst, src []float64) (report operators.Report, err error) {
	err = p.Persist(ctx, order.Operation, func(call Call, restarted bool) (err error) {
		if restarted {
			p.Restore(p.steps)
		}
		if err = p.follow(call); err == nil && order.Operation == Multiply && !slices.Equal(p.held, p.g) {
			_, err = call(Order{Operation: Augment}, nil, p.g)
			p.held = p.g
		}
		if err == nil {
			report, err = call(order, dst, src)
		}
		if p.tried = nil; err != nil { // the ranks may have stopped anywhere
			p.Restore(p.steps)
		}
		return err
	})
	return report, err
}

// repeatable is how far a length may be from the one before: a model in single precision does not
// repeat better than this on other ranks.
const repeatable = 1e-6

// ErrAstray is wrapped by the error for a path that no longer leads where it did.
var ErrAstray = errors.New("the system does not give the results that it gave before")

// follow takes the ranks to the end of the path.
func (p *Path) follow(call Call) error {
	for ; p.reached < len(p.steps); p.reached, p.tried, p.held = p.reached+1, nil, nil {
		step := p.steps[p.reached]
		if step.Coefficients == nil {
			if _, err := call(Order{Operation: Draw}, make([]float64, 4), nil); err != nil {
				return err
			}
			continue
		}
		if !slices.Equal(p.tried, step.Coefficients) {
			reply := make([]float64, p.m+2)
			if _, err := call(Order{Operation: Try}, reply, step.Coefficients); err != nil {
				return err
			}
			for k, now := range p.lengths(reply) {
				difference := math.Abs(now - step.Lengths[k])
				if p.shifted = p.shifted || difference > 0; !(difference <= repeatable*step.Lengths[k]) {
					return fmt.Errorf("%w: after %d of its accepted steps they differ by a relative %.1e. "+
						"Either it has changed, or it rounds in another way, as it may on another number of ranks",
						ErrAstray, p.reached, difference/max(now, step.Lengths[k]))
				}
			}
		}
		if _, err := call(Order{Operation: Move}, nil, nil); err != nil {
			return err
		}
	}
	return nil
}
