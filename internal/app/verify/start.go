package verify

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// startTolerance is looser than what [Map] calls marginal, since a false alarm
// would stop a sound run. The tests measure what single precision needs.
const startTolerance = 1e-4

// MismatchError says that an adjoint is not the transpose of its tangent.
type MismatchError struct{ Mismatch, Allowed float64 }

func (e *MismatchError) Error() string {
	return fmt.Sprintf("the adjoint test fails with a relative mismatch of %.1e, where %.1e is allowed", e.Mismatch, e.Allowed)
}

// Adjoints tests the model and each term of p where a solver that starts at x
// will first linearise them, with one tangent and one adjoint product each. An
// error begins with the name of what failed.
//
// It passes over stored matrices, maps with no derivatives, and a problem that is
// not defined at x, which is for the solver to report.
func Adjoints(ctx context.Context, p trustregion.Problem, x []float64) error {
	err := adjoints(ctx, p, x)
	if _, undefined := errors.AsType[*UndefinedError](err); undefined {
		return nil
	}
	return err
}

func adjoints(ctx context.Context, p trustregion.Problem, x []float64) error {
	states := x
	if p.Model != nil {
		if err := adjoint(ctx, p.Model, x); err != nil {
			return fmt.Errorf("model: %w", err)
		}
		states = nil // until a term needs them
	}
	for _, term := range p.Terms {
		if Stored(term.Operator) {
			continue
		}
		if states == nil {
			outputs, _ := p.Model.Dims()
			states = make([]float64, outputs)
			if err := evaluate(ctx, p.Model, states, x); err != nil {
				return fmt.Errorf("model: %w", err)
			}
		}
		if err := adjoint(ctx, term.Operator, states); err != nil {
			return fmt.Errorf("%s: %w", term.Name, err)
		}
	}
	return nil
}

// Stored reports whether m is a stored matrix, whose transpose cannot be wrong.
func Stored(m operators.Map) bool {
	_, ok := m.(operators.Matrix)
	return ok
}

func adjoint(ctx context.Context, m operators.Map, x []float64) error {
	if Stored(m) {
		return nil
	}
	err := compare(ctx, m, x)
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		return err
	}
	// Products mean nothing where the map itself is not defined.
	outputs, _ := m.Dims()
	if undefined, ok := errors.AsType[*UndefinedError](evaluate(ctx, m, make([]float64, outputs), x)); ok {
		return undefined
	}
	return err
}

func compare(ctx context.Context, m operators.Map, x []float64) error {
	ctx, release := context.WithCancel(ctx)
	defer release()
	j, err := m.Linearize(ctx, x)
	if noDerivative(err) {
		return nil
	} else if err != nil {
		return err
	}
	rng := newRandom()
	p, err := newPair(ctx, j, x, direction(rng, x))
	if err != nil {
		return err
	}
	mismatch, inexact, err := p.adjoint(ctx, rng)
	if allowed := startTolerance + inexact; err == nil && !(mismatch <= allowed) {
		return &MismatchError{mismatch, allowed}
	}
	return err
}

// Foreign reports whether a covariance is a plugin's: ours know their diagonals.
func Foreign(covariance operators.Operator) bool {
	_, ours := covariance.(operators.Structured)
	return covariance != nil && !ours
}
