package assimilation

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Schedule places a series of windows in time. Cycle k, counted from 0, has the
// model steps from k·Advance to k·Advance + Window.
type Schedule struct {
	Window  int // 0 for 3D-Var
	Advance int // positive; if it is less than Window, the windows overlap
}

// Place returns the one cycle that uses an observation made at a step, which is
// the first to end at or after it, and the step within that cycle's window. An
// observation in a gap between windows is taken to be at the start of the next.
func (s Schedule) Place(step int) (cycle, within int) {
	if step > s.Window {
		cycle = (step-s.Window-1)/s.Advance + 1
	}
	return cycle, max(step-cycle*s.Advance, 0)
}

// Cycling is a series of analyses, each of which is forecast on to become the
// background of the next.
type Cycling struct {
	Schedule

	// Model advances a state by one step.
	Model operators.Map

	// Problem returns the problem of a cycle, given its background's state:
	// usually that of a [Window]. If it has no terms, the cycle only forecasts.
	Problem func(ctx context.Context, cycle int, background []float64) (trustregion.Problem, error)

	// Settings are for each cycle's minimisation.
	Settings trustregion.Settings
}

// Cycle is one analysis of a series.
type Cycle struct {
	Index      int
	Background []float64 // at the start of the window

	// Result may have any status that comes without an error. With no
	// observations it has converged at the background, with no terms.
	Result trustregion.Result

	// End is the analysis at the end of the window, and Next is the background
	// of the next cycle.
	End, Next []float64
}

// From yields the cycles from the given one, without end, or until it yields an
// error. To take a series up again, give it a cycle's Index + 1 and Next.
func (c Cycling) From(ctx context.Context, first int, background []float64) iter.Seq2[Cycle, error] {
	return func(yield func(Cycle, error) bool) {
		for cycle := (Cycle{Index: first, Background: background}); ; cycle = (Cycle{Index: cycle.Index + 1, Background: cycle.Next}) {
			if err := c.analyse(ctx, &cycle); !yield(cycle, err) || err != nil {
				return
			}
		}
	}
}

func (c Cycling) analyse(ctx context.Context, cycle *Cycle) error {
	switch {
	case c.Window < 0 || c.Advance < 1:
		return fmt.Errorf("a window of %d steps cannot advance by %d", c.Window, c.Advance)
	case c.Model == nil || c.Problem == nil:
		return errors.New("cycling needs a model and a problem")
	case ctx.Err() != nil:
		return ctx.Err()
	}
	if _, n := c.Model.Dims(); n != len(cycle.Background) {
		return fmt.Errorf("%w: the model takes %d values, but the background has %d", operators.ErrSize, n, len(cycle.Background))
	}
	p, err := c.Problem(ctx, cycle.Index, cycle.Background)
	if err != nil {
		return err
	}
	if len(p.Terms) == 0 {
		cycle.Result = trustregion.Result{Status: trustregion.Converged, X: cycle.Background}
	} else if cycle.Result, err = trustregion.Minimize(ctx, p, nil, c.Settings); err != nil {
		return err
	}
	cycle.End, cycle.Next, err = c.Forecast(ctx, clock.From(c.Model, cycle.Index*c.Advance), cycle.Result.X)
	return err
}

// Forecast runs a model from the unknowns x of a window, and returns the states at
// the window's end and at the start of the next. It is an error if they are not finite.
func (s Schedule) Forecast(ctx context.Context, model operators.Map, x []float64) (end, next []float64, err error) {
	steps := slices.Compact([]int{min(s.Window, s.Advance), max(s.Window, s.Advance)})
	states, err := Window{Model: model}.States(ctx, x, steps...)
	if err != nil {
		return nil, nil, err
	}
	for k, state := range states {
		if i := kernels.FirstNotFinite(state); i >= 0 {
			return nil, nil, fmt.Errorf("model: %w: the forecast has %v as value %d (counting from 0), %d steps after the window's start",
				operators.ErrNotFinite, state[i], i, steps[k])
		}
	}
	return states[slices.Index(steps, s.Window)], states[slices.Index(steps, s.Advance)], nil
}
