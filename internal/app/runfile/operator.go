package runfile

import (
	"context"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// operator is a [spec.Operator] with its data.
type operator struct {
	*spec.Operator
	index   *vector
	matrix  *matrix
	columns []column
	level   *vector
	time    *vector       // of each row, unless a model has turned those into steps
	reads   []int         // the indices of the fields that it interpolates
	labels  []string      // what a formula calls each of those
	program operators.Map // once it has been started

	samplings []sampling     // for each of reads
	unread    map[int]string // why, for each row at which some field cannot be read
}

// readOperator reads an operator from the state to the given outputs.
func (r *stateReader) readOperator(s *spec.Operator, outputs *extent) (op *operator, err error) {
	op = &operator{Operator: s}
	switch s.Kind {
	case spec.Select:
		op.index, err = r.readFor(outputs, s.Index)
	case spec.Stored:
		op.matrix, err = r.arrays.readMatrix(s.Matrix, outputs, r.size)
	}
	return op, err
}

// startOperator starts the operator's plugin, if it has one.
func (l *launcher) startOperator(ctx context.Context, op *operator, inputs int, outputs *extent) (err error) {
	if op.Plugin == nil {
		return nil
	}
	if op.program, err = l.startMap(ctx, op.Plugin, inputs, outputs.n); err != nil {
		return err
	}
	rows, _ := op.program.Dims()
	return outputs.fix(rows, op.Place, "gives %d values")
}

// rows returns the operator with only the outputs in keep.
func (op *operator) rows(state *experiment.State, keep []int) (m operators.Map, err error) {
	n := state.Size
	switch op.Kind {
	case spec.Identity:
		if len(keep) == n {
			return operators.Identity(n), nil
		}
		m, err = assimilation.Select(n, keep)
	case spec.Interpolate, spec.Derived:
		m, err = op.interpolation(state, keep)
	case spec.Select:
		index := make([]int, len(keep))
		for k, i := range keep {
			index[k] = int(op.index.at(i))
		}
		m, err = assimilation.Select(n, index)
	case spec.Stored:
		return op.matrix.block(keep, numeric.UpTo[int](n))
	case spec.Computed:
		m, err = op.bindFormula(state, keep)
	case spec.Program:
		if rows, _ := op.program.Dims(); len(keep) == rows {
			return op.program, nil
		}
		m, err = assimilation.Rows(op.program, keep)
	}
	return m, op.Wrap(err)
}
