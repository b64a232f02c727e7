package innovation

import (
	"context"

	"github.com/trustvar/trustvar/operators"
)

// Stencils is a Jacobian stored row by row, without its zeros.
type Stencils struct {
	rows    []stencil
	n       int
	entries int
}

type stencil struct {
	values  []int32 // of the state
	weights []float64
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
		for value, weight := range row {
			s.add(&s.rows[k], value, weight)
		}
	}
	return s, nil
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
