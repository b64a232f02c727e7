package experiment

import (
	"context"
	"fmt"

	"github.com/trustvar/trustvar/internal/numerics/formula"
	"github.com/trustvar/trustvar/operators"
)

// FormulaMap returns a fit's formula as a function from its parameters to its rows.
func FormulaMap(program *formula.Program, rows, parameters int) operators.Map {
	return &formulaMap{program, rows, parameters}
}

type formulaMap struct {
	program          *formula.Program
	rows, parameters int
}

func (m *formulaMap) Dims() (outputs, inputs int) { return m.rows, m.parameters }

func (m *formulaMap) Evaluate(_ context.Context, dst, x []float64) error {
	if len(dst) != m.rows || len(x) != m.parameters {
		return operators.ErrSize
	}
	m.program.Evaluate(dst, x)
	return nil
}

// Linearize returns [operators.ErrNotFinite] where a derivative is not finite, and
// the solver then takes differences.
func (m *formulaMap) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	if len(x) != m.parameters {
		return nil, operators.ErrSize
	}
	data := make([]float64, m.rows*m.parameters)
	m.program.Jacobian(data, x)
	jacobian, err := operators.NewDense(m.rows, m.parameters, data)
	if err != nil {
		return nil, fmt.Errorf("the formula's derivatives: %w", err)
	}
	return jacobian, nil
}
