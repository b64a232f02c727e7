package experiment

import (
	"math"
	"slices"
)

// cells returns how many a variable has, with those that are missing.
func (s *State) cells(f Field) int {
	switch {
	case f.Cells == nil:
		return f.End - f.Start
	case f.Layered:
		return len(s.Levels) * s.Mesh.Len()
	}
	return s.Mesh.Len()
}

// Whole returns a variable of the state x at every cell, with NaN at those that are
// missing. The caller must not change it.
func (s *State) Whole(f Field, x []float64) []float64 {
	if f.Cells == nil {
		return x[f.Start:f.End]
	}
	whole := slices.Repeat([]float64{math.NaN()}, s.cells(f))
	for i, cell := range f.Cells {
		whole[cell] = x[f.Start+i]
	}
	return whole
}

// UnmaskedSize returns the length of one state as [State.Unmask] returns it.
func (s *State) UnmaskedSize() int {
	n := s.Size
	for _, f := range s.Fields {
		n += s.cells(f) - (f.End - f.Start)
	}
	return n
}

// Unmask returns some states, which follow each other in x, as results hold them: with NaN
// at every missing cell. The caller must not change it.
func (s *State) Unmask(x []float64) (unmasked []float64) {
	if s.UnmaskedSize() == s.Size {
		return x
	}
	for state := range slices.Chunk(x, s.Size) {
		for _, f := range s.Fields {
			unmasked = append(unmasked, s.Whole(f, state)...)
		}
	}
	return unmasked
}
