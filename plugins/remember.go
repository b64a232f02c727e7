package plugins

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
)

// rememberedSteps is the model of one window. A host linearises where it has just evaluated, so
// the steps of the last forward run are kept, and the linearisation does not run the model again.
// No result depends on what is kept.
type rememberedSteps struct {
	operators.Map
	first      int              // the step at which the window was last linearised
	steps      []rememberedStep // from there on
	linearized int              // 1 + the place of the step that the last call linearised, or 0
	midway     bool             // the last call was the forward step between two steps of a linearisation
}

type rememberedStep struct{ from, to []float64 }

const (
	// A step is kept if it took at least worthKeeping for each value, which is well over the time of
	// the copies, and while all that are kept hold under mostKept values.
	worthKeeping = 20 * time.Nanosecond
	mostKept     = 32 << 20
)

// Linearize makes room for a step. So a forecast, which is never linearised, keeps nothing.
func (r *rememberedSteps) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	k := clock.Step(ctx) - r.first
	if !r.midway && k != 0 { // the window has moved
		r.first, r.steps, k = clock.Step(ctx), nil, 0
	}
	if k == len(r.steps) && 2*len(x)*(k+1) <= mostKept {
		r.steps = append(r.steps, rememberedStep{})
	}
	r.linearized, r.midway = k+1, false
	return r.Map.Linearize(ctx, x)
}

func (r *rememberedSteps) Evaluate(ctx context.Context, dst, x []float64) error {
	k := clock.Step(ctx) - r.first
	r.midway = k >= 0 && r.linearized == k+1
	if r.linearized = 0; k < 0 || k >= len(r.steps) {
		return r.Map.Evaluate(ctx, dst, x)
	}
	s := &r.steps[k]
	if r.midway && slices.EqualFunc(s.from, x, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
		copy(dst, s.to)
		return nil
	}
	began := time.Now()
	err := r.Map.Evaluate(ctx, dst, x)
	if s.from = s.from[:0]; err == nil && time.Since(began) >= worthKeeping*time.Duration(len(x)) {
		s.from, s.to = append(s.from, x...), append(s.to[:0], dst...)
	}
	return err
}
