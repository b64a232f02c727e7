// Package spatial builds the covariance of a field on any mesh, with levels and masks, in the
// true distances between its points. docs/reference/covariances.md gives each method's accuracy.
package spatial

import (
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// Correlation is the horizontal correlation. At most one field is set; with neither, the
// points are independent.
type Correlation struct {
	Model  *covariance.Model
	Matern *covariance.Matern
}

// Geometry is the horizontal points of a state.
type Geometry struct {
	Mesh     *globe.Mesh
	Lat, Lon []float64 // the axes, if the mesh is a latitude–longitude grid

	// Warn, unless it is nil, is told of coasts that no missing value marks.
	Warn func(message string)
}

// Field says where a variable has values.
type Field struct {
	Levels int   // 1 or more
	Cells  []int // level·points + point for each value, ascending; nil if none is missing
}

// New returns the covariance of a field, given a standard deviation for each value. Unless
// the field has only one level, vertical is the correlation of the levels.
func (g Geometry) New(c Correlation, f Field, sigma []float64, vertical operators.Structured) (operators.Structured, error) {
	wet, cells := g.wetPoints(f)
	if vertical == nil {
		return g.horizontal(c, wet, sigma)
	}
	if c.Matern != nil && cells != nil {
		return g.diffusionByLevel(*c.Matern, wet, cells, sigma, vertical)
	}
	horizontal, err := g.horizontal(c, wet, ones(len(wet)))
	if err != nil {
		return nil, err
	}
	w, err := covariance.Separable(spread(sigma, cells, f.Levels*len(wet)), vertical, horizontal)
	return restrict(w, cells), err
}

// Localisation is one correlation for a state of several fields, on the points where any has
// a value.
type Localisation struct {
	taper operators.Structured
	cells []int // of the state, among those of all levels at those points; nil for all
	size  int   // the number of the latter
}

// Localisation returns that of a state that holds the fields one after the other.
func (g Geometry) Localisation(c Correlation, fields []Field) (Localisation, error) {
	var all Field
	masked := slices.ContainsFunc(fields, func(f Field) bool { return f.Cells != nil })
	for _, f := range fields {
		if masked && f.Cells == nil {
			f.Cells = numeric.UpTo[int](f.Levels * g.Mesh.Len())
		}
		for _, cell := range f.Cells {
			all.Cells = append(all.Cells, all.Levels*g.Mesh.Len()+cell)
		}
		all.Levels += f.Levels
	}
	wet, cells := g.wetPoints(all)
	taper, err := g.horizontal(c, wet, ones(len(wet)))
	return Localisation{taper, cells, all.Levels * len(wet)}, err
}

// Ensemble returns the localised covariance of the members.
func (l Localisation) Ensemble(members [][]float64) (operators.Structured, error) {
	padded := make([][]float64, len(members))
	for k, member := range members {
		if l.cells != nil && len(member) != len(l.cells) {
			return nil, fmt.Errorf("%w: member %d (counting from 0) has %d values, but the state has %d", operators.ErrSize, k, len(member), len(l.cells))
		}
		padded[k] = spread(member, l.cells, l.size)
	}
	w, err := covariance.Ensemble(padded, l.taper)
	return restrict(w, l.cells), err
}

// wetPoints returns the points that have a value on any level, and the field's cells as
// level·len(wet) + the index in wet. Those are nil if every level has the same mask.
func (g Geometry) wetPoints(f Field) (wet, cells []int) {
	points := g.Mesh.Len()
	if f.Cells == nil {
		return numeric.UpTo[int](points), nil
	}
	index := make([]int, points)
	for _, cell := range f.Cells {
		index[cell%points] = 1
	}
	for i, used := range index {
		if used == 1 {
			index[i], wet = len(wet), append(wet, i)
		}
	}
	if len(f.Cells) == f.Levels*len(wet) {
		return wet, nil
	}
	cells = make([]int, len(f.Cells))
	for k, cell := range f.Cells {
		cells[k] = cell/points*len(wet) + index[cell%points]
	}
	return wet, cells
}

// spread returns n numbers, with the values at the places in keep. A nil keep is all places.
func spread(values []float64, keep []int, n int) []float64 {
	if keep == nil {
		return values
	}
	all := make([]float64, n)
	for k, i := range keep {
		all[i] = values[k]
	}
	return all
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
