package kernels

// entry is a type that entries are stored in. A uint16 is a finite binary16.
type entry interface{ float64 | float32 | uint16 }

// band is the number of dense rows that are read side by side, so that each
// number of the vectors is loaded once for all of them. Six is what the
// registers of AVX2 have room for.
const band = 6

// mode says which sums a pass over rows makes.
type mode int

const (
	gather  mode = iota // along rows, as in A·x
	scatter             // along columns, as in Aᵀ·x
	mirror              // both, from a triangle
	modes
)

// loops is one implementation of the inner loops. They trust the lengths.
type loops struct {
	dot  func(x, y []float64) float64
	axpy func(alpha float64, x, y []float64)
	xpby func(x []float64, beta float64, y []float64)
	step func(alpha float64, p, c, x, r []float64) float64

	squares func(weight, x []float64) float64
	scale   func(z, weight, x []float64) float64

	sweepDown, sweepUp sweepLoop

	// tally takes v = |a[j]|·weight[j]·factor, adds it to sums[j], and returns
	// the sum, the sum of squares and the largest of these.
	tally func(a, weight []float64, factor float64, sums []float64) (sum, squares, largest float64)

	double entryLoops[float64]
	single entryLoops[float32]
	half   entryLoops[uint16]
}

// entryLoops are the loops that depend on the type of the entries.
type entryLoops[T entry] struct {
	dense  [modes]denseLoop[T]
	sparse [modes]sparseLoop[T]

	// round sets dst[j] to a[j]/(r·c[j]), rounded, and e[j] to what that changes
	// a[j] by. The scales are powers of two, and inverse[j] is 1/c[j].
	round func(dst []T, e, a, c, inverse []float64, r float64)
}

// denseLoop works on the first len(rows[0]) entries of each row. To gather is to
// return the products of the rows with x, and to scatter is to add Σ c[k]·rows[k]
// to y.
type denseLoop[T entry] func(rows [band][]T, c [band]float64, x, y []float64) [band]float64

// sparseLoop works on len(start)−1 rows, from row first. Gathering overwrites
// y[i−lo] for each row i, and the other modes add to y[j−lo] for each column j.
type sparseLoop[T entry] func(start, column []int32, a []T, x, y []float64, first, lo int)

// active is the fastest implementation that this processor can run.
var active = implementations()[0]
