// Package clock tells a model which step it advances from. Steps are counted from the start
// of the first window, so those of a spin-up are negative.
//
// The step travels in the context of Evaluate and Linearize. A Jacobian belongs to the step
// at which it was made, and a trajectory is told the step at which it starts. A model that
// is an [operators.Linear] is one matrix at all times.
package clock

import "context"

type key struct{}

type stepContext struct {
	context.Context
	step int
}

func (c *stepContext) Value(k any) any {
	if k == (key{}) {
		return c
	}
	return c.Context.Value(k)
}

// At returns a context for a call that advances from step.
func At(ctx context.Context, step int) context.Context { return &stepContext{ctx, step} }

// Step returns the step that a call advances from, which is 0 unless [At] has set it.
func Step(ctx context.Context) int {
	if c, ok := ctx.Value(key{}).(*stepContext); ok {
		return c.step
	}
	return 0
}
