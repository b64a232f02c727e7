package transform

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
)

const (
	// seriesError is the relative error at which the series for A^(−1/2) is cut off.
	seriesError = 1e-13

	// eigenCost is about how many products with A take as long as its eigendecomposition,
	// for each member.
	eigenCost = 20
)

// curvature is the Gauss–Newton matrix A = I + M of one domain, with workspace.
//
// A local domain needs A^(−1/2) for a few vectors only, and M is small after a filter's spin-up. The
// generating function of the Legendre polynomials then serves far faster than an eigendecomposition.
// If the eigenvalues of A lie between 1 and κ, and t = (√κ − 1)/(√κ + 1),
//
//	A^(−1/2) = (1 − t) Σ tⁿ Pₙ(I − M(1 − t)²/(2t)) ,
//
// and the terms from n on add at most tⁿ.
type curvature struct {
	m [][]float64

	t     float64
	terms int

	// Once M is decomposed: its eigenvalues, of which none is negative, and its eigenvectors.
	values  []float64
	vectors [][]float64

	older, old, product []float64
}

func newCurvature(members int) *curvature {
	work := Matrix(3, members)
	return &curvature{m: Matrix(members, members), older: work[0], old: work[1], product: work[2]}
}

// Matrix returns so many vectors of zeros.
func Matrix(vectors, length int) [][]float64 {
	all, data := make([][]float64, vectors), make([]float64, vectors*length)
	for k := range all {
		all[k] = data[k*length : (k+1)*length : (k+1)*length]
	}
	return all
}

// prepare chooses the faster way to multiply so many vectors by a root of A, once a positive
// semidefinite M is in place. It reports false if M is not finite.
func (c *curvature) prepare(vectors int) bool {
	c.values = nil
	squares := 0.0
	for _, row := range c.m {
		squares += kernels.Dot(row, row)
	}
	root := math.Sqrt(1 + math.Sqrt(squares)) // the Frobenius norm bounds the eigenvalues
	c.t = (root - 1) / (root + 1)
	terms := math.Ceil(math.Log(seriesError) / math.Log(c.t))
	if c.t < 1 && terms*float64(vectors) <= float64(eigenCost*len(c.m)) {
		c.terms = int(terms)
		return true
	}
	return c.decompose(nil)
}

// decompose finds the eigenvectors of M, and removes those with a negative eigenvalue from M,
// and from b unless that is nil. It reports false if M is not finite.
func (c *curvature) decompose(b []float64) bool {
	n := len(c.m)
	whole := mat.NewSymDense(n, nil)
	for i, row := range c.m {
		if kernels.FirstNotFinite(row) >= 0 {
			return false
		}
		copy(whole.RawSymmetric().Data[i*n:], row)
	}
	eigen, ok := linalg.NewEigen(whole)
	if !ok {
		return false
	}
	c.values, c.vectors = eigen.Values, Matrix(n, n)
	for k, v := range c.vectors {
		mat.Col(v, k, eigen.Vectors)
		if c.values[k] >= 0 {
			continue
		}
		for i, row := range c.m {
			kernels.Axpy(-c.values[k]*v[i], v, row)
		}
		if c.values[k] = 0; b != nil {
			kernels.Axpy(-kernels.Dot(v, b), v, b)
		}
	}
	return true
}

// spectral overwrites v with f(A)·v, once M is decomposed.
func (c *curvature) spectral(v []float64, f func(eigenvalue float64) float64) {
	kernels.Dots(c.product, c.vectors, v)
	for k, value := range c.values {
		c.product[k] *= -f(1 + value)
	}
	clear(v)
	kernels.Subtract(c.product, c.vectors, v)
}

// shrink overwrites v with T·v = A^(−1/2)·v.
func (c *curvature) shrink(v []float64) {
	if c.values != nil {
		c.spectral(v, func(a float64) float64 { return 1 / math.Sqrt(a) })
		return
	}
	older, old, product := c.older[:len(v)], c.old[:len(v)], c.product[:len(v)]
	clear(older)
	copy(old, v)
	scale, power := (1-c.t)*(1-c.t)/(2*c.t), 1.0
	for n := 1.0; n < float64(c.terms); n++ { // n·Pₙ = (2n − 1)·x·Pₙ₋₁ − (n − 1)·Pₙ₋₂
		kernels.Dots(product, c.m, old)
		power *= c.t
		first, second := (2*n-1)/n, (n-1)/n
		for i := range v {
			older[i] = first*(old[i]-scale*product[i]) - second*older[i]
			v[i] += power * older[i]
		}
		older, old = old, older
	}
	floats.Scale(1-c.t, v)
}

// grow overwrites v with T⁻¹·v.
func (c *curvature) grow(v []float64) {
	if c.values != nil {
		c.spectral(v, math.Sqrt)
		return
	}
	c.shrink(v)
	kernels.Dots(c.product, c.m, v)
	floats.Add(v, c.product)
}

// step overwrites p with the maximiser of gᵀp − ½pᵀAp within a radius. It returns that
// maximum, and the maximum without a radius.
func (c *curvature) step(p, g []float64, radius float64) (predicted, remaining float64) {
	copy(p, g)
	c.shrink(p)
	remaining = kernels.Dot(p, p) / 2
	if c.shrink(p); kernels.Dot(p, p) <= radius*radius {
		return remaining, remaining
	}
	if radius == 0 {
		clear(p)
		return 0, remaining
	}
	if c.values == nil && !c.decompose(nil) {
		return math.NaN(), math.NaN()
	}
	shift := c.shift(g, radius)
	copy(p, g)
	c.spectral(p, func(a float64) float64 { return 1 / (a + shift) })
	return (kernels.Dot(g, p) + shift*kernels.Dot(p, p)) / 2, remaining
}

// shift returns the λ for which (A + λI)⁻¹g has a given length. It is Moré and Sorensen's
// Newton iteration on the reciprocal of the length, which rises to the root.
func (c *curvature) shift(g []float64, radius float64) (lambda float64) {
	const closeEnough = 1.001
	kernels.Dots(c.product, c.vectors, g)
	for {
		squares, slope := 0.0, 0.0
		for k, value := range c.values {
			a := 1 + value + lambda
			p := c.product[k] / a
			squares, slope = squares+p*p, slope+p*p/a
		}
		length := math.Sqrt(squares)
		if !(length > closeEnough*radius) {
			return lambda
		}
		lambda += squares / slope * (length - radius) / radius
	}
}

// pack copies the lower triangle of M to dst, and unpack brings it back.
func (c *curvature) pack(dst []float64) {
	for i, row := range c.m {
		dst = dst[copy(dst, row[:i+1]):]
	}
}

func (c *curvature) unpack(triangle []float64) {
	for i, row := range c.m {
		triangle = triangle[copy(row[:i+1], triangle):]
		for j, v := range row[:i] {
			c.m[j][i] = v
		}
	}
}
