package assimilation_test

import (
	"context"
	"errors"
	"testing"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

func TestEachStepGoesToTheFirstWindowThatReachesIt(t *testing.T) {
	for _, s := range []assimilation.Schedule{
		{Advance: 1}, {Advance: 5}, {Window: 4, Advance: 4}, {Window: 16, Advance: 4}, {Window: 7, Advance: 3}, {Window: 2, Advance: 6},
	} {
		for step := range 50 {
			want := 0
			for want*s.Advance+s.Window < step {
				want++
			}
			if cycle, within := s.Place(step); cycle != want || within != max(step-want*s.Advance, 0) {
				t.Errorf("%+v puts step %d at %d of cycle %d, not in cycle %d", s, step, within, cycle, want)
			}
		}
	}
}

func TestCyclingEndsWithItsError(t *testing.T) {
	forecast := func(context.Context, int, []float64) (trustregion.Problem, error) { return trustregion.Problem{}, nil }
	growth := testkit.Must(operators.NewDense(1, 1, []float64{1e100}))
	for _, c := range []struct {
		advance int
		start   []float64
		cycles  int
		want    error
	}{
		{1, []float64{1}, 3, operators.ErrNotFinite},
		{1, []float64{1, 2}, 0, operators.ErrSize},
		{0, []float64{1}, 0, nil},
	} {
		cycling := assimilation.Cycling{Schedule: assimilation.Schedule{Advance: c.advance}, Model: growth, Problem: forecast}
		var last error
		done := 0
		for _, last = range cycling.From(t.Context(), 0, c.start) {
			if last == nil {
				done++
			}
		}
		if done != c.cycles || last == nil || c.want != nil && !errors.Is(last, c.want) {
			t.Errorf("%+v: after %d cycles, the error is %v", c, done, last)
		}
	}
}
