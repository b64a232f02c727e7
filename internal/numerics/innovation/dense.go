package innovation

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Cholesky holds the lower triangle of a covariance, and then its factor L.
type Cholesky struct {
	Approximate bool // it was made from entries that are not exact

	packed  []float64
	inverse []float64 // one over the diagonal of L, or 0 for a variable that those before it determine
}

func (c *Cholesky) resize(m int) {
	c.packed, c.inverse = resized(c.packed, m*(m+1)/2), resized(c.inverse, m)
}

func resized(x []float64, n int) []float64 { return slices.Grow(x[:0], n)[:n] }

func (c *Cholesky) row(a int) []float64 { return c.packed[a*(a+1)/2:][:a+1] }

// The share of its variance below which a variable is taken to be determined by those before it.
// It is the error of what the covariance was made from.
const (
	redundantByProducts = 1e-14
	redundantByEntries  = 1e-9
)

// factorise reports whether no variable is redundant.
func (c *Cholesky) factorise(redundant float64) (definite bool) {
	definite = true
	for a := range c.inverse {
		row := c.row(a)
		c.forward(row[:a])
		pivot := row[a] - kernels.Dot(row[:a], row[:a])
		if !(pivot > redundant*row[a]) {
			row[a], c.inverse[a], definite = 0, 0, false
			continue
		}
		row[a] = math.Sqrt(pivot)
		c.inverse[a] = 1 / row[a]
	}
	return definite
}

// forward overwrites x with L⁻¹x, for as many variables as x has.
func (c *Cholesky) forward(x []float64) {
	for a := range x {
		x[a] = (x[a] - kernels.Dot(c.row(a)[:a], x[:a])) * c.inverse[a]
	}
}

// backward overwrites x with L⁻ᵀx, for as many variables as x has.
func (c *Cholesky) backward(x []float64) {
	for a := len(x) - 1; a >= 0; a-- {
		x[a] *= c.inverse[a]
		kernels.Axpy(-x[a], c.row(a)[:a], x[:a])
	}
}

// inverseRow overwrites g with row len(g) − 1 of L⁻¹.
func (c *Cholesky) inverseRow(g []float64) {
	clear(g)
	g[len(g)-1] = 1
	c.backward(g)
}

// Solve overwrites x with S⁻¹x.
func (c *Cholesky) Solve(x []float64) {
	c.forward(x)
	c.backward(x)
}

// Predictions are those of each innovation from some others: the error of the prediction, and
// its standard deviation.
type Predictions struct{ Errors, Sigmas []float64 }

// Predict predicts each innovation from all before it.
func (c *Cholesky) Predict(d []float64) Predictions {
	p := Predictions{slices.Clone(d), make([]float64, len(d))}
	c.forward(p.Errors)
	for a := range d {
		p.Sigmas[a] = 1 / c.inverse[a]
		p.Errors[a] *= p.Sigmas[a]
	}
	return p
}

const (
	// productWork is the least that a product with a correlation takes for each value, in entries.
	productWork = 20

	// affordable is the observations times the values of the state up to which products take
	// a fraction of a second, and so are preferred to entries that are not exact.
	affordable = 5_000_000
)

// Factorise forms S, from entries or by a product for each observation, and factorises it.
func (s *System) Factorise(ctx context.Context) (*Cholesky, error) {
	m, n := s.J.Dims()
	if l := s.Local(); l != nil && l.j.entries*l.j.entries/2 < productWork*m*n && (l.Exact() || m*n > affordable) {
		if w := (&patch{}); w.form(l, numeric.UpTo[int32](m), nil) {
			w.Approximate = !l.Exact()
			return &w.Cholesky, nil
		}
	}
	return s.factoriseByProducts(ctx)
}

func (s *System) factoriseByProducts(ctx context.Context) (*Cholesky, error) {
	m, _ := s.Dims()
	c, unit, column := &Cholesky{}, make([]float64, m), make([]float64, m)
	c.resize(m)
	noise := func(dst []float64, _ int) error {
		_, err := s.R.Apply(ctx, column, unit, operators.Accuracy{})
		copy(dst, column)
		return err
	}
	if r := entrywise.Of(s.R); r != nil && m < s.R.total() { // a product would be with the whole of R
		rows := r.Among(numeric.UpTo[int32](m))
		noise = func(dst []float64, a int) error { rows(dst, a); return nil }
	}
	for a := range unit {
		unit[a] = 1
		if err := noise(c.row(a), a); err != nil {
			return nil, err
		}
		if err := s.applySignal(ctx, column, unit); err != nil {
			return nil, err
		}
		unit[a] = 0
		kernels.Axpy(1, column[:a+1], c.row(a))
	}
	if !c.factorise(redundantByProducts) {
		return nil, errIndefinite
	}
	return c, nil
}

// Reduction returns the diagonal of B·Jᵀ·S⁻¹·J·B, by which the observations lower the variances
// of the state. It is exact, and takes two products with B for each observation.
func (s *System) Reduction(ctx context.Context) ([]float64, error) {
	c, err := s.factoriseByProducts(ctx)
	if err != nil {
		return nil, err
	}
	m, n := s.J.Dims()
	reduction, g := make([]float64, n), make([]float64, m)
	for a := range g {
		c.inverseRow(g[:a+1])
		increment, err := s.Increment(ctx, g)
		if err != nil {
			return nil, err
		}
		for j, v := range increment {
			reduction[j] += v * v
		}
	}
	return reduction, nil
}
