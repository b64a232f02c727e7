package innovation

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Stencils is a Jacobian stored row by row.
type Stencils struct {
	rows    []stencil
	n       int
	entries int
	all     []int32 // 0, 1, 2, …; the rows of consecutive values take their indices from it
}

type stencil struct {
	values  []int32 // of the state
	weights []float64
	run     bool // the values are consecutive
}

// Stack returns the rows of stored matrices, one below the other, for a state of n values.
// A wider matrix reads several copies of that state.
func Stack(n int, matrices ...operators.Matrix) *Stencils {
	j := &Stencils{n: n}
	for _, m := range matrices {
		count, _ := m.Dims()
		rows := make([]stencil, count)
		m.DoNonZero(func(i, k int, v float64) { j.add(&rows[i], k%n, v) })
		j.rows = append(j.rows, rows...)
	}
	return j
}

func (j *Stencils) add(row *stencil, value int, weight float64) {
	if weight != 0 {
		row.values, row.weights = append(row.values, int32(value)), append(row.weights, weight)
		j.entries++
	}
}

// Store returns some rows of a Jacobian, by a product with its transpose for each unless it is stored.
func Store(ctx context.Context, j operators.Linear, keep []int) (*Stencils, error) {
	if stored, ok := j.(*Stencils); ok {
		return stored.subset(keep), nil
	}
	m, n := j.Dims()
	s, unit, row := &Stencils{rows: make([]stencil, len(keep)), n: n}, make([]float64, m), make([]float64, n)
	for k, i := range keep {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		unit[i] = 1
		if _, err := j.ApplyTranspose(ctx, row, unit, operators.Accuracy{}); err != nil {
			return nil, err
		}
		unit[i] = 0
		s.set(&s.rows[k], row)
	}
	return s, nil
}

// set stores a row. A long row that is not mostly zeros also keeps the zeros between its first and
// last entries, since products with it then need no indices.
func (j *Stencils) set(row *stencil, weights []float64) {
	const mostPadding = 4
	for value, weight := range weights {
		j.add(row, value, weight)
	}
	count := len(row.values)
	if count <= longestStencil {
		return
	}
	if from, to := int(row.values[0]), int(row.values[count-1])+1; to-from <= mostPadding*count {
		if j.all == nil {
			j.all = numeric.UpTo[int32](j.n)
		}
		*row, j.entries = stencil{j.all[from:to], slices.Clone(weights[from:to]), true}, j.entries+to-from-count
	}
}

func (j *Stencils) subset(keep []int) *Stencils {
	s := &Stencils{n: j.n}
	for _, i := range keep {
		s.rows, s.entries = append(s.rows, j.rows[i]), s.entries+len(j.rows[i].values)
	}
	return s
}

// Reads returns the values of the state that row i depends on.
func (j *Stencils) Reads(i int) []int32 { return j.rows[i].values }

// Dims implements [operators.Operator].
func (j *Stencils) Dims() (rows, cols int) { return len(j.rows), j.n }

// Apply implements [operators.Operator].
func (j *Stencils) Apply(_ context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	for i, row := range j.rows {
		if row.run {
			dst[i] = kernels.Dot(row.weights, x[row.values[0]:][:len(row.values)])
			continue
		}
		sum := 0.0
		for k, value := range row.values {
			sum += row.weights[k] * x[value]
		}
		dst[i] = sum
	}
	return operators.Report{}, nil
}

// ApplyTranspose implements [operators.Linear].
func (j *Stencils) ApplyTranspose(_ context.Context, dst, y []float64, _ operators.Accuracy) (operators.Report, error) {
	clear(dst)
	for i, row := range j.rows {
		if y[i] == 0 {
			continue
		}
		for k, value := range row.values {
			dst[value] += row.weights[k] * y[i]
		}
	}
	return operators.Report{}, nil
}

// pick returns the rows of j that are in keep.
func pick(j operators.Linear, keep []int) operators.Linear {
	if stored, ok := j.(*Stencils); ok {
		return stored.subset(keep)
	}
	m, _ := j.Dims()
	return picked{j, keep, make([]float64, m)}
}

type picked struct {
	whole operators.Linear
	keep  []int
	all   []float64
}

func (p picked) Dims() (rows, cols int) {
	_, cols = p.whole.Dims()
	return len(p.keep), cols
}

func (p picked) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	report, err := p.whole.Apply(ctx, p.all, x, operators.Accuracy{})
	gather(dst, p.all, p.keep)
	return report, err
}

func (p picked) ApplyTranspose(ctx context.Context, dst, y []float64, _ operators.Accuracy) (operators.Report, error) {
	clear(p.all)
	scatter(p.all, y, p.keep)
	return p.whole.ApplyTranspose(ctx, dst, p.all, operators.Accuracy{})
}
