package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// startTolerance is looser than what [Map] calls marginal, since a false alarm
// would stop a sound run. The tests measure what single precision needs.
const startTolerance = 1e-4

// Adjoints tests the model and each term of p where a solver that starts at x
// will first linearise them, with a few tangent and adjoint products each. An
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

func adjoints(ctx context.Context, p trustregion.Problem, x []float64) (err error) {
	terms := slices.DeleteFunc(slices.Clone(p.Terms), func(t trustregion.Term) bool { return Stored(t.Operator) })
	if len(terms) == 0 && (p.Model == nil || Stored(p.Model)) {
		return nil
	}
	at := Place{X: x}
	if b := p.Background; b != nil && b.Covariance != nil {
		if at.Spread, err = Spread(ctx, b.Covariance); err != nil {
			return fmt.Errorf("background: %w", err)
		}
	}
	if p.Model != nil {
		// The terms read the model's outputs, whose spread the test finds.
		if at.Spread, err = adjoint(ctx, p.Model, at); err == nil && len(terms) > 0 {
			outputs, _ := p.Model.Dims()
			at.X = make([]float64, outputs)
			err = evaluate(ctx, p.Model, at.X, x)
		}
		if err != nil {
			return fmt.Errorf("model: %w", err)
		}
	}
	for _, term := range terms {
		if _, err := adjoint(ctx, term.Operator, at); err != nil {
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

// adjoint returns the sizes of m's outputs, or nil if it has no derivatives.
func adjoint(ctx context.Context, m operators.Map, at Place) ([]float64, error) {
	sizes, err := compare(ctx, m, at)
	if err == nil || ctx.Err() != nil {
		return sizes, err
	}
	// Products mean nothing where the map itself is not defined.
	outputs, _ := m.Dims()
	if undefined, ok := errors.AsType[*UndefinedError](evaluate(ctx, m, make([]float64, outputs), at.X)); ok {
		return nil, undefined
	}
	return nil, err
}

func compare(ctx context.Context, m operators.Map, at Place) ([]float64, error) {
	ctx, release := context.WithCancel(ctx)
	defer release()
	j, err := m.Linearize(ctx, at.X)
	if noDerivative(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	t, err := testAdjoint(ctx, newRandom(), j, at, startTolerance)
	if err != nil {
		return nil, err
	}
	if !(t.mismatch <= startTolerance+t.inexact) {
		return nil, &MismatchError{"adjoint", t.mismatch}
	}
	return t.forward.sizes, nil
}

// Foreign reports whether a covariance is a plugin's: ours know their diagonals.
func Foreign(covariance operators.Operator) bool {
	_, ours := covariance.(operators.Structured)
	return covariance != nil && !ours
}
