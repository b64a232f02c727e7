package runfile

import (
	"context"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/operators"
)

// operator is a [spec.Operator] with its data.
type operator struct {
	*spec.Operator
	index   *vector
	matrix  *matrix
	columns []column
	level   *vector
	reads   []*variable   // those that it interpolates
	labels  []string      // what a formula calls each of those
	program operators.Map // once it has been started
}

// readOperator reads an operator from the state to the given outputs.
func (l *loader) readOperator(s *spec.Operator, outputs *extent) (op *operator, err error) {
	op = &operator{Operator: s}
	switch s.Kind {
	case spec.Select:
		op.index, err = l.readFor(outputs, s.Index)
	case spec.Stored:
		op.matrix, err = l.readMatrix(s.Matrix, outputs, &l.size)
	}
	return op, err
}

// startOperator starts the operator's plugin, if it has one.
func (l *loader) startOperator(ctx context.Context, op *operator, outputs *extent) error {
	if op.Plugin == nil {
		return nil
	}
	client, err := l.start(ctx, op.Plugin, l.size.n, outputs.n)
	if err != nil {
		return err
	}
	if op.program, err = client.Map(); err != nil {
		return op.Wrap(err)
	}
	rows, _ := op.program.Dims()
	return outputs.fix(rows, op.Place, "gives %d values")
}

// rowsOf returns the operator with only the outputs in keep. positions are the
// latitudes and longitudes of all its outputs, if it interpolates.
func (l *loader) rowsOf(op *operator, positions []*vector, keep []int) (m operators.Map, err error) {
	n := l.size.n
	switch op.Kind {
	case spec.Identity:
		if len(keep) == n {
			return operators.Identity(n), nil
		}
		m, err = assimilation.Select(n, keep)
	case spec.Interpolate:
		m, err = l.interpolation(op, op.reads[0], positions, keep)
	case spec.Derived:
		m, err = l.bindDerived(op, positions, keep)
	case spec.Select:
		index := make([]int, len(keep))
		for k, i := range keep {
			index[k] = int(op.index.at(i))
		}
		m, err = assimilation.Select(n, index)
	case spec.Stored:
		return op.matrix.block(keep, upTo(n))
	case spec.Computed:
		m, err = l.bindFormula(op, keep)
	case spec.Program:
		if rows, _ := op.program.Dims(); len(keep) == rows {
			return op.program, nil
		}
		m, err = assimilation.Rows(op.program, keep)
	}
	return m, op.Wrap(err)
}
