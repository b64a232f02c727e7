// Package entrywise reads a covariance entry by entry, and says where its values lie. That is
// what local methods need: kriging, and Vecchia's approximation.
package entrywise

// Point is a position in correlation lengths: three coordinates in space, and one that sets
// levels and variables apart. Values that lie near each other are the most correlated.
type Point [4]float64

// Layer is the coordinate of a [Point] that is not one in space.
const Layer = 3

// Entries are those of a positive semidefinite matrix. They are safe for concurrent use.
type Entries interface {
	// Among returns the rows of the submatrix of some values, which may repeat. It keeps the slice.
	Among(values []int32) Rows

	Position(value int) Point

	// Neighbours returns nil if they are not known. It may take as long as a few products with the matrix.
	Neighbours() Neighbours

	// Exact is false if the entries only approach the covariance, as the Matérn function
	// does the diffusion on a grid.
	Exact() bool

	// Rough is true if some are far from the covariance, as the Matérn function is across land.
	// They then serve only a preconditioner.
	Rough() bool
}

// Rows fills dst with the first len(dst) entries of row a. It is for one goroutine.
type Rows func(dst []float64, a int)

// Provider is a covariance that may know its entries. If it does not, it returns nil.
type Provider interface{ Entrywise() Entries }

// Of returns the entries of a [Provider] or of a stored matrix, and otherwise nil.
func Of(covariance any) Entries {
	switch w := covariance.(type) {
	case Provider:
		return w.Entrywise()
	case matrix:
		return stored{w}
	}
	return nil
}

type matrix interface{ At(i, j int) float64 }

// stored has no positions but the order of its values.
type stored struct{ matrix }

func (s stored) Among(values []int32) Rows {
	return func(dst []float64, a int) {
		for b, j := range values[:len(dst)] {
			dst[b] = s.At(int(values[a]), int(j))
		}
	}
}

func (stored) Position(value int) Point { return Point{float64(value)} }
func (stored) Exact() bool              { return true }
func (stored) Rough() bool              { return false }
