// Package batch evaluates a map at several points at once, such as the members of an
// ensemble or the columns of a finite difference.
package batch

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/vary"
	"github.com/trustvar/trustvar/operators"
)

// Point is one evaluation: Dst receives the value at X. Points may share an X, but no Dst
// overlaps anything else.
type Point struct {
	Dst, X []float64

	// Options are those that differ for this point, if any.
	Options vary.Options
}

// Evaluator is a map that has a faster way through many points than a loop.
type Evaluator interface {
	// EvaluateBatch gives each point the very values that Evaluate would, NaN included.
	// After an error, no Dst is to be trusted.
	EvaluateBatch(ctx context.Context, points []Point) error
}

// Evaluate evaluates m at all the points: together if it is an [Evaluator], or else in turn.
func Evaluate(ctx context.Context, m operators.Map, points []Point) error {
	if e, ok := m.(Evaluator); ok {
		return e.EvaluateBatch(ctx, points)
	}
	for _, p := range points {
		if err := ctx.Err(); err != nil {
			return err
		}
		varied, err := vary.With(m, p.Options)
		if err != nil {
			return err
		}
		if err := varied.Evaluate(ctx, p.Dst, p.X); err != nil {
			return err
		}
	}
	return nil
}
