package assimilation

import (
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Observations is a group of observations whose errors are independent of those
// of every other group.
type Observations struct {
	// Name identifies the group in errors and results.
	Name string

	// Operator takes one state to a value for each of Values.
	Operator operators.Map

	Values []float64

	// Steps gives, for each value, the number of model steps after the start of
	// the window at which it was observed, in any order. Nil means all 0.
	Steps []int

	// Weight is the inverse of the covariance of Values, across all their
	// steps. Nil means the identity.
	Weight *operators.Inverse

	// Loss is as in [trustregion.Term]. The zero value is least squares.
	Loss trustregion.Loss
}

// newProblem returns the problem of a window with a strong constraint.
func newProblem(b *trustregion.Background, model operators.Map, groups ...Observations) (trustregion.Problem, error) {
	if len(groups) == 0 {
		return trustregion.Problem{}, errors.New("there are no observations to assimilate")
	}
	n, err := stateSize(b, model, groups[0].Operator)
	if err != nil {
		return trustregion.Problem{}, err
	}
	for i, g := range groups {
		if err := g.validate(n, model != nil); err != nil {
			return trustregion.Problem{}, g.blame(i, err)
		}
	}
	steps := observedSteps(groups)

	p := trustregion.Problem{Background: b, Terms: make([]trustregion.Term, len(groups))}
	if slices.Max(steps) > 0 {
		if p.Model, err = operators.Trajectory(model, steps); err != nil {
			return trustregion.Problem{}, fmt.Errorf("model: %w", err)
		}
	}
	for i, g := range groups {
		picks := make([][]pick, len(steps))
		for row := range g.Values {
			k, _ := slices.BinarySearch(steps, g.step(row))
			picks[k] = append(picks[k], pick{from: row, to: row})
		}
		h, err := observe(g.Operator, picks)
		if err != nil {
			return trustregion.Problem{}, g.blame(i, err)
		}
		p.Terms[i] = trustregion.Term{Name: g.Name, Operator: h, Values: g.Values, Weight: g.Weight, Loss: g.Loss}
	}
	return p, nil
}

// observedSteps returns the steps at which anything is observed, in order.
func observedSteps(groups []Observations) (steps []int) {
	for _, g := range groups {
		for row := range g.Values {
			if step := g.step(row); len(steps) == 0 || step != steps[len(steps)-1] {
				steps = append(steps, step)
			}
		}
	}
	slices.Sort(steps)
	return slices.Compact(steps)
}

// stateSize asks the background, the model and the first operator, in that order.
func stateSize(b *trustregion.Background, model, first operators.Map) (n int, err error) {
	switch {
	case b != nil:
		n = len(b.State)
	case model != nil:
		_, n = model.Dims()
	case first != nil:
		_, n = first.Dims()
	}
	if model != nil {
		if outputs, inputs := model.Dims(); outputs != n || inputs != n {
			return 0, fmt.Errorf("model: %w: it maps %d values to %d, but the state has %d", operators.ErrSize, inputs, outputs, n)
		}
	}
	return n, nil
}

func (g Observations) step(row int) int {
	if g.Steps == nil {
		return 0
	}
	return g.Steps[row]
}

func (g Observations) validate(n int, hasModel bool) error {
	m := len(g.Values)
	if m == 0 {
		return errors.New("the group has no values: leave it out")
	}
	if g.Operator == nil {
		return errors.New("the group has no operator")
	}
	if outputs, inputs := g.Operator.Dims(); outputs != m || inputs != n {
		return fmt.Errorf("%w: the operator maps %d values to %d, but the state has %d and the group has %d",
			operators.ErrSize, inputs, outputs, n, m)
	}
	if g.Weight != nil {
		if size, _ := g.Weight.Dims(); size != m {
			return fmt.Errorf("%w: a %d×%[2]d covariance for %d values", operators.ErrSize, size, m)
		}
	}
	if g.Steps != nil && len(g.Steps) != m {
		return fmt.Errorf("%w: %d steps for %d values", operators.ErrSize, len(g.Steps), m)
	}
	for row, step := range g.Steps {
		switch {
		case step < 0:
			return fmt.Errorf("value %d (counting from 0) is at step %d, before the window starts at step 0", row, step)
		case step > 0 && !hasModel:
			return fmt.Errorf("value %d (counting from 0) is at step %d, but there is no model to reach it: "+
				"give a model, or no steps", row, step)
		}
	}
	return nil
}

// blame names g, which is group i, as the cause of err.
func (g Observations) blame(i int, err error) error {
	if g.Name == "" {
		return fmt.Errorf("observation group %d (counting from 0): %w", i, err)
	}
	return fmt.Errorf("observations %q: %w", g.Name, err)
}
