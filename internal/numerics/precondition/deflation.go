package precondition

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
)

// Deflation is the limited-memory preconditioner
//
//	M⁻¹ = (I − SSᵀW)·D⁻¹·(I − WSSᵀ) + τSSᵀ,  where SᵀWS = I.
//
// M⁻¹W has the eigenvalue τ on S, and its others are those of D⁻¹W on a subspace.
// As τ is between two Ritz values, a lower bound on the spectrum of D⁻¹W holds for
// M⁻¹W too, however far S is from eigenvectors.
type Deflation struct {
	s, ws [][]float64
	scale []float64 // D⁻¹, or nil for I
	tau   float64
	h, g  []float64
}

// Apply overwrites z with M⁻¹r, and returns rᵀz.
func (d *Deflation) Apply(z, r []float64) float64 {
	kernels.Dots(d.h, d.s, r)
	copy(z, r)
	kernels.Subtract(d.h, d.ws, z)
	var beta float64
	if d.scale == nil {
		beta = kernels.Dot(z, z)
	} else {
		beta = kernels.Scale(z, d.scale, z)
	}
	kernels.Dots(d.g, d.ws, z)
	floats.AddScaled(d.g, -d.tau, d.h)
	kernels.Subtract(d.g, d.s, z)
	return beta + d.tau*floats.Dot(d.h, d.h)
}

// Directions keeps vectors p with their products Wp, so that Ritz vectors can be found with no further
// product.
type Directions struct {
	p, wp        [][]float64
	room         int
	scale, units []float64 // D⁻¹ and D, or nil
}

// NewDirections returns a store for room directions. Together with the preconditioners that it makes,
// it holds up to 4·room vectors.
func NewDirections(room int, scale, units []float64) *Directions {
	return &Directions{room: room, scale: scale, units: units}
}

// Full reports whether Add would do nothing.
func (d *Directions) Full() bool { return len(d.p) >= d.room }

// Add copies a direction whose curvature pᵀWp is positive.
func (d *Directions) Add(p, wp []float64, curvature float64) {
	if !d.Full() {
		d.p, d.wp = append(d.p, slices.Clone(p)), append(d.wp, slices.Clone(wp))
		floats.Scale(1/math.Sqrt(curvature), d.p[len(d.p)-1])
		floats.Scale(1/math.Sqrt(curvature), d.wp[len(d.wp)-1])
	}
}

// Deflate replaces the directions by at most half as many Ritz vectors, for the
// largest eigenvalues, and returns their preconditioner. It returns nil if it cannot.
func (d *Directions) Deflate() *Deflation {
	basis := d.orthonormal()
	if basis == nil {
		return nil
	}
	weighted := make([]float64, len(d.p[0]))
	var projected mat.Dense
	projected.Product(basis.T(), d.gram(func(i int) []float64 {
		if d.units == nil {
			return d.p[i]
		}
		return floats.MulTo(weighted, d.units, d.p[i])
	}), basis)
	rank, _ := projected.Dims()
	reciprocals, vectors := eigen(mat.NewSymDense(rank, projected.RawMatrix().Data))
	if vectors == nil || !(reciprocals[0] > 0) {
		return nil
	}

	keep := min(d.room/2, rank)
	var weights mat.Dense
	weights.Mul(vectors.Slice(0, rank, 0, keep).T(), basis.T())
	f := &Deflation{
		s: combine(&weights, d.p), ws: combine(&weights, d.wp), scale: d.scale,
		tau: 1 / math.Sqrt(reciprocals[keep-1]) / math.Sqrt(reciprocals[rank-1]),
		h:   make([]float64, keep), g: make([]float64, keep),
	}
	d.p, d.wp = slices.Clone(f.s), slices.Clone(f.ws)
	return f
}

// orthonormal returns the combinations of the directions that are orthonormal in the
// inner product of W. Those that nearly cancel are left out, since they would
// magnify the rounding in Wp.
func (d *Directions) orthonormal() *mat.Dense {
	const least = 1e-3
	values, vectors := eigen(d.gram(func(i int) []float64 { return d.wp[i] }))
	first := slices.IndexFunc(values, func(v float64) bool { return v > least })
	if first < 0 {
		return nil
	}
	basis := mat.NewDense(len(values), len(values)-first, nil)
	basis.Apply(func(i, j int, _ float64) float64 { return vectors.At(i, first+j) / math.Sqrt(values[first+j]) }, basis)
	return basis
}

// gram returns the symmetric matrix of the inner products of the directions with their images.
func (d *Directions) gram(image func(i int) []float64) *mat.SymDense {
	k := len(d.p)
	data := make([]float64, k*k)
	for i := range k {
		kernels.Dots(data[i*k+i:(i+1)*k], d.p[i:], image(i))
	}
	return mat.NewSymDense(k, data)
}

// eigen returns the eigenvalues in increasing order, with their vectors, or nil.
func eigen(a *mat.SymDense) ([]float64, *mat.Dense) {
	if kernels.FirstNotFinite(a.RawSymmetric().Data) >= 0 {
		return nil, nil
	}
	e, _ := linalg.NewEigen(a) // which is empty after a failure
	return e.Values, e.Vectors
}

// combine returns −Σⱼ weights[i, j]·vectors[j] for each i. The sign does not change the
// preconditioner.
func combine(weights *mat.Dense, vectors [][]float64) [][]float64 {
	rows, _ := weights.Dims()
	sums := make([][]float64, rows)
	for i := range sums {
		sums[i] = make([]float64, len(vectors[0]))
		kernels.Subtract(weights.RawRowView(i), vectors, sums[i])
	}
	return sums
}
