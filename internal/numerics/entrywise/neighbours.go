package entrywise

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Neighbours visits other values in about the order of their correlation with value i, the greatest
// first, until visit returns false or none is left that matters. It is safe for concurrent use.
type Neighbours func(i int, visit func(j int) bool)

// listed is a matrix that can list its entries.
type listed interface {
	Dims() (rows, cols int)
	matrix
	mat.NonZeroDoer
}

// A stored matrix has up to storedNear neighbours for each value, whose correlations are above faint.
const storedNear, faint = 64, 1e-3

// Neighbours reads the whole matrix.
func (s stored) Neighbours() Neighbours {
	m, ok := s.matrix.(listed)
	if !ok {
		return nil
	}
	n, _ := m.Dims()
	type neighbour struct {
		index       int32
		correlation float32
	}
	sigma, near := make([]float64, n), make([][]neighbour, n)
	for i := range sigma {
		sigma[i] = math.Sqrt(m.At(i, i))
	}
	offer := func(i int, candidate neighbour) {
		list := near[i]
		place := len(list)
		for place > 0 && list[place-1].correlation < candidate.correlation {
			place--
		}
		if place < storedNear {
			near[i] = slices.Insert(list[:min(len(list), storedNear-1)], place, candidate)
		}
	}
	m.DoNonZero(func(i, j int, v float64) {
		if c := math.Abs(v) / sigma[i] / sigma[j]; j < i && c > faint && numeric.Finite(c) {
			offer(i, neighbour{int32(j), float32(c)})
			offer(j, neighbour{int32(i), float32(c)})
		}
	})
	return func(i int, visit func(int) bool) {
		for _, other := range near[i] {
			if !visit(int(other.index)) {
				return
			}
		}
	}
}

// Neighbours is nil, since a sample covariance correlates every value with every other.
func (sample) Neighbours() Neighbours { return nil }

// Neighbours takes those of the first part that has any and is not diagonal.
func (s sum) Neighbours() Neighbours {
	for _, part := range s.parts {
		if m, ok := part.(stored); ok && m.diagonal() {
			continue
		}
		if near := part.Neighbours(); near != nil {
			return near
		}
	}
	return nil
}

func (s stored) diagonal() bool {
	m, ok := s.matrix.(interface {
		Diagonal() (diagonal, floor []float64)
	})
	return ok && slices.Equal(m.Diagonal())
}

// Neighbours is nil unless every block has them.
func (d blocks) Neighbours() Neighbours {
	all := make([]Neighbours, len(d.parts))
	for k, part := range d.parts {
		if all[k] = part.Neighbours(); all[k] == nil {
			return nil
		}
	}
	return func(i int, visit func(int) bool) {
		k := d.blockOf(i)
		all[k](i-d.starts[k], func(j int) bool { return visit(d.starts[k] + j) })
	}
}

// neighboursAmong returns the neighbours within a subset of the values.
func neighboursAmong(whole Neighbours, keep []int) Neighbours {
	index := slices.Repeat([]int{-1}, slices.Max(keep)+1)
	for k, i := range keep {
		index[i] = k
	}
	return func(i int, visit func(int) bool) {
		whole(keep[i], func(j int) bool { return j >= len(index) || index[j] < 0 || visit(index[j]) })
	}
}

// neighboursInFields serves a state of several fields on the same points. It visits each near
// point in the value's own field, and in the field on either side.
func neighboursInFields(horizontal Neighbours, points, fields int) Neighbours {
	return func(i int, visit func(int) bool) {
		field := i / points
		atPoint := func(point int) bool {
			for k := max(field-1, 0); k < min(field+2, fields); k++ {
				if j := k*points + point; j != i && !visit(j) {
					return false
				}
			}
			return true
		}
		if atPoint(i % points) {
			horizontal(i%points, atPoint)
		}
	}
}
