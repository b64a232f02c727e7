package innovation

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Cholesky holds the lower triangle of S, and then its factor.
type Cholesky struct {
	linalg.Packed
	Approximate bool // it was made from entries that are not exact
}

// A variable is redundant if those before it leave less than this share of its variance unexplained.
// The share is the relative error of the products, or of the entries, from which S was formed.
const (
	redundantByProducts = 1e-14
	redundantByEntries  = 1e-9
)

// Predictions are those of each innovation from some others: the error of the prediction, and
// its standard deviation.
type Predictions struct{ Errors, Sigmas []float64 }

// Predict predicts each innovation from all before it.
func (c *Cholesky) Predict(d []float64) Predictions {
	p := Predictions{slices.Clone(d), make([]float64, len(d))}
	c.Forward(p.Errors)
	for a := range d {
		p.Sigmas[a] = 1 / c.Inverse[a]
		p.Errors[a] *= p.Sigmas[a]
	}
	return p
}

const (
	// productWork is the least that a product with a correlation takes for each value, in entries.
	productWork = 20

	// If the number of observations times that of the state's values is at most affordable, forming S by
	// products takes a fraction of a second. That is then preferred to entries that are not exact.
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
	c.Resize(m)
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
		if err := noise(c.Row(a), a); err != nil {
			return nil, err
		}
		if err := s.applySignal(ctx, column, unit); err != nil {
			return nil, err
		}
		unit[a] = 0
		kernels.Axpy(1, column[:a+1], c.Row(a))
	}
	if !c.Factorise(redundantByProducts) {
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
		c.InverseRow(g[:a+1])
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
