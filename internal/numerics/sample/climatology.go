package sample

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Climate says how to sample a free run of a model.
type Climate struct {
	SpinUp   int     // the steps to discard first
	Samples  int     // 2 or more
	Every    int     // the steps before each sample, 1 or more
	Multiple float64 // of the sample covariance; positive
}

const (
	maxDense   = 1000    // the largest state whose climatology is stored as a matrix
	maxChunk   = 1 << 20 // the most numbers asked of a model at once, if a state is no more
	maxSampled = 1 << 28 // the most numbers in the samples of a larger state: 2 GiB
)

// Climatology returns a multiple of the sample covariance of the states that model
// reaches from start. For up to 1000 values it is a stored matrix, and otherwise
// a [covariance.Ensemble] of the samples. Its rank is less than c.Samples.
func Climatology(ctx context.Context, model operators.Map, start []float64, c Climate) (operators.Structured, error) {
	n := len(start)
	switch _, inputs := model.Dims(); {
	case inputs != n || n == 0:
		return nil, fmt.Errorf("%w: the model takes %d values, but the start of the climatology has %d", operators.ErrSize, inputs, n)
	case c.Samples < 2 || c.Every < 1 || c.SpinUp < 0:
		return nil, fmt.Errorf("a climatology needs 2 or more samples, 1 or more steps apart, after 0 or more steps, not %d, %d and %d",
			c.Samples, c.Every, c.SpinUp)
	case c.Multiple <= 0 || !numeric.Finite(c.Multiple):
		return nil, fmt.Errorf("the multiple of the climatology is %v, but must be positive and finite", c.Multiple)
	case n <= maxDense:
		return c.dense(ctx, model, start)
	case c.Samples > maxSampled/n:
		return nil, fmt.Errorf("%d samples of %d values would take more than 2 GiB: use at most %d", c.Samples, n, maxSampled/n)
	}
	var members [][]float64
	err := c.run(ctx, model, start, func(x []float64) {
		members = append(members, floats.ScaleTo(make([]float64, n), math.Sqrt(c.Multiple), x))
	})
	if err != nil {
		return nil, err
	}
	return covariance.Ensemble(members, nil)
}

// run shows each sample to visit, which must not keep it.
func (c Climate) run(ctx context.Context, model operators.Map, start []float64, visit func([]float64)) error {
	n, state := len(start), slices.Clone(start)
	chunk := min(max(maxChunk/n, 1), 1024, c.Samples)
	states, steps := make([]float64, chunk*n), make([]int, chunk)
	for done, lead := 0, c.SpinUp; done < c.Samples; done, lead = done+chunk, 0 {
		steps = steps[:min(chunk, c.Samples-done)]
		states = states[:len(steps)*n]
		for k := range steps {
			steps[k] = lead + (k+1)*c.Every
		}
		window, err := operators.Trajectory(clock.From(model, done*c.Every-lead), steps) // the spin-up ends at step 0
		if err == nil {
			err = window.Evaluate(ctx, states, state)
		}
		if err != nil {
			return fmt.Errorf("the free run for the climatology, after %d samples: %w", done, err)
		}
		if k := kernels.FirstNotFinite(states); k >= 0 {
			return fmt.Errorf("the free run for the climatology has %v as value %d (counting from 0) by step %d: check the model's start and time step",
				states[k], k%n, c.SpinUp+(done+k/n+1)*c.Every)
		}
		for x := range slices.Chunk(states, n) {
			visit(x)
		}
		copy(state, states[len(states)-n:])
	}
	return nil
}

// dense updates the mean and the moments about it with each sample (Welford's
// method), so that it keeps no samples and a large mean cancels nothing.
func (c Climate) dense(ctx context.Context, model operators.Map, start []float64) (operators.Structured, error) {
	n, count := len(start), 0.0
	mean, change, lower := make([]float64, n), make([]float64, n), make([]float64, n*(n+1)/2)
	err := c.run(ctx, model, start, func(x []float64) {
		count++
		floats.AddScaled(mean, 1/count, floats.SubTo(change, x, mean))
		for i, v := range change {
			kernels.Axpy(v*(count-1)/count, change[:i+1], lower[i*(i+1)/2:][:i+1])
		}
	})
	if err != nil {
		return nil, err
	}
	floats.Scale(c.Multiple/(count-1), lower)
	m := &moments{diagonal: make([]float64, n), floor: make([]float64, n)}
	if m.Symmetric, err = operators.NewSymmetric(n, lower); err != nil {
		return nil, fmt.Errorf("the climatology: %w", err)
	}
	for i := range n {
		m.diagonal[i] = m.At(i, i)
	}
	return m, nil
}

// moments is a stored sample covariance, for which zero is always a floor.
type moments struct {
	*operators.Symmetric
	diagonal, floor []float64
}

// Diagonal implements [operators.Structured].
func (m *moments) Diagonal() (diagonal, floor []float64) { return m.diagonal, m.floor }
