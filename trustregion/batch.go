package trustregion

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// batched reports whether some operator has a faster way through many points than a loop.
func (p *Problem) batched() bool {
	evaluator := func(m operators.Map) bool {
		_, ok := m.(batch.Evaluator)
		return ok
	}
	return evaluator(p.Model) || slices.ContainsFunc(p.Terms, func(t Term) bool { return evaluator(t.Operator) })
}

// evaluateAll sets the stacked departures of each sample, which are NaN where the cost is not defined.
func (f *objective) evaluateAll(ctx context.Context, samples []differences.Sample) error {
	p := f.problem
	f.counts.Evaluations += len(samples)
	if p.Model != nil {
		width, _ := p.Model.Dims()
		states := make([]batch.Point, len(samples))
		for k, s := range samples {
			states[k] = batch.Point{Dst: make([]float64, width), X: s.X}
		}
		if err := batch.Evaluate(ctx, p.Model, states); err != nil {
			return fmt.Errorf("model: %w", err)
		}
		var defined []differences.Sample
		for k, s := range samples {
			if s.Dst[0] = math.NaN(); kernels.FirstNotFinite(states[k].Dst) < 0 {
				defined = append(defined, differences.Sample{Dst: s.Dst, X: states[k].Dst})
			}
		}
		samples = defined
	}
	for i, t := range p.Terms {
		points := make([]batch.Point, len(samples))
		for k, s := range samples {
			points[k] = batch.Point{Dst: p.split(s.Dst, 1)[i], X: s.X}
		}
		if err := batch.Evaluate(ctx, t.Operator, points); err != nil {
			return fmt.Errorf("%s: %w", t.Name, err)
		}
		for _, point := range points {
			if t.subtract(point.Dst) != nil {
				point.Dst[0] = math.NaN()
			}
		}
	}
	return nil
}
