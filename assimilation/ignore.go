package assimilation

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/batch"
	"github.com/trustvar/trustvar/operators"
)

// ignoreLast returns m with p more inputs, on which it does not depend.
func ignoreLast(m operators.Map, p int) (operators.Map, error) {
	outputs, n := m.Dims()
	if stored, ok := m.(operators.Matrix); ok {
		var h entries
		stored.DoNonZero(h.add)
		return asMap(h.matrix(outputs, n+p))
	}
	return ignoring{m, ignoredShape{outputs, n, p}}, nil
}

type ignoredShape struct{ outputs, n, p int }

func (s ignoredShape) Dims() (outputs, inputs int) { return s.outputs, s.n + s.p }

type ignoring struct {
	m operators.Map
	ignoredShape
}

func (g ignoring) Evaluate(ctx context.Context, dst, x []float64) error {
	return g.m.Evaluate(ctx, dst, x[:g.n])
}

func (g ignoring) EvaluateBatch(ctx context.Context, points []batch.Point) error {
	own := make([]batch.Point, len(points))
	for k, p := range points {
		own[k] = batch.Point{Dst: p.Dst, X: p.X[:g.n]}
	}
	return batch.Evaluate(ctx, g.m, own)
}

func (g ignoring) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	j, err := g.m.Linearize(ctx, x[:g.n])
	if err != nil {
		return nil, err
	}
	return ignoringJacobian{j, g.ignoredShape}, nil
}

type ignoringJacobian struct {
	j operators.Linear
	ignoredShape
}

func (g ignoringJacobian) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	return g.j.Apply(ctx, dst, x[:g.n], acc)
}

func (g ignoringJacobian) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	clear(dst[g.n:])
	return g.j.ApplyTranspose(ctx, dst[:g.n], y, acc)
}
