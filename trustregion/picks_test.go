package trustregion_test

import (
	"slices"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// picking is a model that records which outputs it is confined to.
type picking struct {
	operators.Map
	picked []int
}

func (p *picking) Picked(indices []int) operators.Map {
	p.picked = indices
	return dt.Must(assimilation.Rows(p.Map, indices))
}

func TestOnlyTheObservedOutputsAreAskedFor(t *testing.T) {
	inner, _ := separable(1, 3, 0)
	window := dt.Must(operators.Trajectory(inner.Terms[0].Operator, []int{0, 1, 2, 3}))
	width, _ := window.Dims()
	p := trustregion.Problem{Background: inner.Background, Model: window, Terms: []trustregion.Term{
		{Operator: dt.Must(operators.NewSparse(2, width, []int{0, 0, 1}, []int{7, 1300, 4000}, []float64{0.5, 2, 1})), Values: []float64{1, 2}},
		{Operator: dt.Must(assimilation.Select(width, []int{4000, 3})), Values: []float64{1, -1}},
	}}
	want, model := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{})), &picking{Map: window}
	p.Model = model
	got := dt.Must(trustregion.Minimize(t.Context(), p, nil, trustregion.Settings{}))
	if !slices.Equal(model.picked, []int{3, 7, 1300, 4000}) || got.Status != trustregion.Converged || !slices.Equal(got.X, want.X) {
		t.Errorf("%v at %v, not %v, from the outputs %v", got.Status, got.Cost, want.Cost, model.picked)
	}
}
