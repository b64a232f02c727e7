package boxqp

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/equilibrate"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/precondition"
	"github.com/trustvar/trustvar/operators"
)

// Covariance is B, with what has been learnt about it. It serves any number of quadratics,
// one at a time.
type Covariance struct {
	b     operators.Operator
	sigma []float64 // the unit of each variable; 0 for one that cannot move
	scale []float64 // 1/sigma, or 0
	work  []float64

	// These are of the scaled B, called C, and are made when they are first needed.
	dense       *mat.Dense
	approximate approximation
	root        *factor // nil unless C has low rank
	spanSought  bool

	// Inexact is set once B has reported an inexact product.
	Inexact bool
}

// approximation is about the inverse of I + TC, for a diagonal T.
type approximation interface {
	Factorize(ctx context.Context, t []float64) error
	Solve(z, r []float64)
}

// NewCovariance finds the standard deviations of b.
func NewCovariance(ctx context.Context, b operators.Operator) (c *Covariance, err error) {
	n, _ := b.Dims()
	c = &Covariance{b: b, work: make([]float64, n)}
	if structured, ok := b.(operators.Structured); ok {
		diagonal, _ := structured.Diagonal()
		c.setSigma(numeric.Map(diagonal, math.Sqrt))
		return c, nil
	}
	if c.setSigma(slices.Repeat([]float64{1}, n)); n > alwaysDense {
		variances, err := equilibrate.Variances(n, func(dst, x []float64) error { return c.multiply(ctx, dst, x) })
		if err != nil {
			return nil, err
		}
		c.setSigma(numeric.Map(variances, math.Sqrt))
		return c, c.findStill(ctx)
	}
	if err := c.formDense(ctx); err != nil {
		return nil, err
	}
	sigma := make([]float64, n)
	for j := range sigma {
		sigma[j] = math.Sqrt(max(c.dense.At(j, j), 0))
	}
	c.setSigma(sigma)
	c.dense.Apply(func(i, j int, v float64) float64 { return v * c.scale[i] * c.scale[j] }, c.dense)
	return c, nil
}

// findStill sets sigma to 0 for the variables with no variance, since equilibration gives them
// arbitrary estimates.
func (c *Covariance) findStill(ctx context.Context) error {
	image := make([]float64, len(c.sigma))
	err := c.multiply(ctx, image, numeric.Normals(len(image), 30, 31))
	for j, v := range image {
		if v == 0 {
			c.sigma[j], c.scale[j] = 0, 0
		}
	}
	return err
}

// Sigma returns the standard deviations. For a large B that is known only by its products
// they are estimates, which may be several times too large. The caller must not change them.
func (c *Covariance) Sigma() []float64 { return c.sigma }

func (c *Covariance) setSigma(sigma []float64) {
	c.sigma = sigma
	c.scale = numeric.Map(sigma, func(s float64) float64 {
		if s == 0 {
			return 0
		}
		return 1 / s
	})
}

// multiply overwrites dst with Cu.
func (c *Covariance) multiply(ctx context.Context, dst, u []float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	report, err := c.b.Apply(ctx, dst, floats.MulTo(c.work, u, c.scale), operators.Accuracy{})
	if floats.Mul(dst, c.scale); err == nil && kernels.FirstNotFinite(dst) >= 0 {
		err = fmt.Errorf("a product gave %w", operators.ErrNotFinite)
	}
	if c.Inexact = c.Inexact || report.Omega > 0; err != nil {
		return fmt.Errorf("background: %w", err)
	}
	return nil
}

func (c *Covariance) formDense(ctx context.Context) (err error) {
	if c.dense == nil {
		c.dense, err = matrixOf(ctx, len(c.sigma), c.multiply)
	}
	return err
}

// matrixOf forms a symmetric matrix from its products.
func matrixOf(ctx context.Context, n int, multiply func(ctx context.Context, dst, x []float64) error) (*mat.Dense, error) {
	m, unit := mat.NewDense(n, n, nil), make([]float64, n)
	for j := range n {
		unit[j] = 1
		if err := multiply(ctx, m.RawRowView(j), unit); err != nil {
			return nil, err
		}
		unit[j] = 0
	}
	return m, nil
}

// approximation uses the entries of B if it offers them, and else its products.
func (c *Covariance) approximation(ctx context.Context) (approximation, error) {
	if c.approximate != nil {
		return c.approximate, nil
	}
	if kriging := precondition.NewKriging(c.b, c.scale); kriging != nil {
		c.approximate = kriging
		return kriging, nil
	}
	lowRank, err := precondition.NewLowRank(ctx, len(c.sigma), c.multiply)
	if err != nil {
		return nil, err
	}
	c.approximate = lowRank
	return lowRank, nil
}
