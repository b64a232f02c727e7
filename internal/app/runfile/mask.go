package runfile

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// maskBy restricts e to the cells at which a background has values, if any are missing.
// full is the number of cells in the whole grid.
func (e *extent) maskBy(background *vector, full int) error {
	if background == nil || len(background.Data) != full || background.firstMissing() < 0 {
		return nil
	}
	e.full = full
	for cell, x := range background.Data {
		if !math.IsNaN(x) {
			e.cells = append(e.cells, cell)
		}
	}
	if e.cells == nil {
		return background.Errorf("every value is missing; check the key missing, and the file's fill value and valid range")
	}
	return e.fix(len(e.cells), background.Place, "has %d values that are not missing")
}

// cut drops the missing cells from values that are given at every cell.
func (e *extent) cut(values []float64) []float64 {
	if e.cells == nil || len(values) != e.full {
		return values
	}
	wet := make([]float64, len(e.cells))
	for i, cell := range e.cells {
		wet[i] = values[cell]
	}
	return wet
}

// joinMasks gives the whole state the masks of its variables, if any has one.
func (r *stateReader) joinMasks() {
	if !slices.ContainsFunc(r.variables, func(v *variable) bool { return v.size.cells != nil }) {
		return
	}
	for _, v := range r.variables {
		cells := v.size.cells
		if cells == nil {
			cells = numeric.UpTo[int](v.size.n)
		}
		for _, cell := range cells {
			r.size.cells = append(r.size.cells, r.size.full+cell)
		}
		r.size.full += max(v.size.full, v.size.n)
	}
}
