package runfile

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// drawTruth makes the truth of a twin experiment.
func (l *loader) drawTruth(ctx context.Context) error {
	t := l.spec.Twin
	if t == nil {
		return nil
	}
	truth := l.truth.first(l.size.n)
	// No group can be called "model", so the truth can have that stream.
	floats.AddScaled(truth, t.Perturbation, sample.NewStream(t.Seed, "model").Normal(len(truth)))
	if t.SpinUp > 0 {
		spinUp, err := operators.Trajectory(l.run.nature, []int{t.SpinUp})
		if err == nil {
			truth, err = evaluate(ctx, spinUp, truth)
		}
		if err != nil {
			return l.nature.Errorf("spinning up the truth: %w", err)
		}
	}
	l.run.Truth = truth
	return nil
}

// drawBackground gives the background a state, if it has none.
func (l *loader) drawBackground(ctx context.Context, prior *trustregion.Background) error {
	if prior.State != nil {
		return nil
	}
	prior.State = slices.Clone(l.run.Truth)
	if err := sample.NewStream(l.spec.Twin.Seed, "background").Perturb(ctx, prior.State, prior.Covariance); err != nil {
		return l.background.Errorf("drawing its errors: %w", err)
	}
	return nil
}

// drawValues gives values to the groups that have none: what the problem's own
// terms make of the truth, plus errors of the stated covariance.
func (l *loader) drawValues(ctx context.Context) error {
	if !slices.ContainsFunc(l.groups, func(g *group) bool { return g.values == nil }) {
		return nil
	}
	usable, err := l.assemble(ctx, assimilation.Window{Model: l.run.nature}, false)
	if err != nil {
		return err
	}
	states, err := usable.states(ctx, l.run.Truth)
	if err != nil {
		return l.nature.Errorf("running the truth: %w", err)
	}
	for k, g := range l.groups {
		if g.values != nil {
			continue
		}
		for _, t := range usable.terms[k] {
			w, err := g.covarianceOf(t.network)
			if err != nil {
				return err
			}
			term := &usable.Terms[t.index]
			if term.Values, err = evaluate(ctx, term.Operator, states); err != nil {
				return g.operator.Errorf("observing the truth: %w", err)
			}
			if err := g.stream.Perturb(ctx, term.Values, w); err != nil {
				return g.Errorf("drawing its errors: %w", err)
			}
			for j, i := range t.keep {
				t.table[i].Value = term.Values[j]
			}
		}
	}
	return nil
}

// evaluate returns m(x), which must be finite.
func evaluate(ctx context.Context, m operators.Map, x []float64) ([]float64, error) {
	outputs, _ := m.Dims()
	y := make([]float64, outputs)
	if err := m.Evaluate(ctx, y, x); err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(y, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
		return nil, fmt.Errorf("value %d of the result is %v", i, y[i])
	}
	return y, nil
}
