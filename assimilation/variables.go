package assimilation

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/operators"
)

// Embed takes a matrix h that observes one variable, such as [Interpolate] returns, and
// returns the one that does so in a state of n values, where the variable begins at start.
func Embed(h *operators.Sparse, start, n int) (*operators.Sparse, error) {
	rows, size := h.Dims()
	if start < 0 || start > n-size {
		return nil, fmt.Errorf("%w: a variable of %d values cannot begin at %d in a state of %d", operators.ErrSize, size, start, n)
	}
	if size == n {
		return h, nil
	}
	var t linalg.Triplets
	h.DoNonZero(func(i, j int, weight float64) { t.Add(i, start+j, weight) })
	return operators.NewSparse(rows, n, t.I, t.J, t.V)
}

// Formula is a function of several variables at each observation, as wind speed is of the
// wind's components. values[k][i] is variable k at observation i, and must not be changed.
type Formula interface {
	// Evaluate sets dst[i] to the function at observation i.
	Evaluate(dst []float64, values [][]float64)

	// Derivatives sets dst[k][i] to its derivative there with respect to variable k.
	Derivatives(dst, values [][]float64)
}

// Derive returns the observation operator that applies f to some variables. variables[k]
// takes the state to variable k at each observation, so all have one shape: see [Embed].
func Derive(f Formula, variables ...*operators.Sparse) (operators.Map, error) {
	if f == nil || len(variables) == 0 || slices.Contains(variables, nil) {
		return nil, errors.New("a derived observation needs a formula, and a matrix for each of its variables")
	}
	m := &derived{formula: f, variables: slices.Clone(variables)}
	rows, n := m.Dims()
	for k, h := range variables {
		if r, c := h.Dims(); r != rows || c != n {
			return nil, fmt.Errorf("%w: the matrix of variable %d (counting from 0) is %d×%d, but the first is %d×%d", operators.ErrSize, k, r, c, rows, n)
		}
		m.values, m.slopes = append(m.values, make([]float64, rows)), append(m.slopes, make([]float64, rows))
	}
	return m, nil
}

type derived struct {
	formula        Formula
	variables      []*operators.Sparse
	values, slopes [][]float64 // workspace, for each variable
}

func (m *derived) Dims() (outputs, inputs int) { return m.variables[0].Dims() }

func (m *derived) interpolate(ctx context.Context, x []float64) error {
	for k, h := range m.variables {
		if err := h.Evaluate(ctx, m.values[k], x); err != nil {
			return err
		}
	}
	return nil
}

func (m *derived) Evaluate(ctx context.Context, dst, x []float64) error {
	if len(dst) != len(m.values[0]) {
		return operators.ErrSize
	}
	if err := m.interpolate(ctx, x); err != nil {
		return err
	}
	m.formula.Evaluate(dst, m.values)
	return nil
}

func (m *derived) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	if err := m.interpolate(ctx, x); err != nil {
		return nil, err
	}
	m.formula.Derivatives(m.slopes, m.values)
	var t linalg.Triplets
	for k, h := range m.variables {
		h.DoNonZero(func(i, j int, weight float64) { t.Add(i, j, m.slopes[k][i]*weight) })
	}
	rows, n := m.Dims()
	jacobian, err := operators.NewSparse(rows, n, t.I, t.J, t.V)
	if err != nil {
		return nil, fmt.Errorf("the formula's derivatives: %w", err)
	}
	return jacobian, nil
}
