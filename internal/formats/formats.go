// Package formats holds what the readers of every file format share: the array and the
// matrix that they return, the interface of an open file, and the decoding of text.
//
// Each format has a package below this one, and dataio chooses among them. A missing
// value is NaN. What could be read in two ways is an error that names the place and the cure.
package formats

import (
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Array is a block of numbers. A scalar has an empty Shape and one value.
type Array struct {
	Shape []int
	Data  []float64 // row-major; NaN is missing

	Rounding Rounding

	// The rest is set for NetCDF and GRIB, and a table may give its units. A variable or dimension in a group is named
	// by its path, such as "forecast/lat"; netcdf.Write takes only the last part.

	Name string // as Names gives it
	Dims []string
	// Coordinates names, for each of Dims, the variable that holds its
	// coordinates, or is "" where there is none.
	Coordinates []string
	Picked      []Pick // the dimensions that were dropped, in the file's order
	// Attributes are those of any type that hold for Data, in the file's order and
	// ready for netcdf.Write. Fills, scales and valid ranges are left out.
	Attributes []Attribute
}

// Attr returns an attribute that is text, or "".
func (a Array) Attr(name string) string {
	for _, attr := range a.Attributes {
		if text, ok := attr.Value.(string); ok && attr.Name == name {
			return text
		}
	}
	return ""
}

// SetAttr replaces a text attribute, or for "" removes it. Copies of the array keep theirs.
func (a *Array) SetAttr(name, text string) {
	a.Attributes = slices.DeleteFunc(slices.Clone(a.Attributes), func(attr Attribute) bool { return attr.Name == name })
	if text != "" {
		a.Attributes = append(a.Attributes, Attribute{name, text})
	}
}

// Text is a block of strings. Its Array describes it, and has no Data.
type Text struct {
	Array
	Values []string // row-major, without padding; "" is missing
}

// Pick is the index that was taken along a dimension.
type Pick struct {
	Dim        string
	Index      int
	Coordinate string // the variable that holds the dimension's coordinates, or ""
}

// Attribute is a note on a NetCDF file or variable.
type Attribute struct {
	Name  string
	Value any // a string, float64, []float64 or int32
}

// File is a set of arrays.
type File interface {
	// Names lists the columns or variables. It is empty if the file holds one
	// array without a name.
	Names() []string
	// Read returns the named array, or for "" the file's only one. Each entry
	// of at picks a zero-based index along a NetCDF dimension and drops that
	// dimension from the result.
	Read(name string, at map[string]int) (Array, error)
}

// Allocate returns room for an array of this shape, unless memory is short.
func Allocate(shape []int) ([]float64, error) {
	bytes := 8.0
	for _, length := range shape {
		bytes *= float64(length)
	}
	if err := memory.Check(fmt.Sprintf("an array of shape %v", shape), bytes); err != nil {
		return nil, err
	}
	return memory.Make[float64](int(source.Count(shape))), nil
}

// CheckShape vets an array that is about to be written.
func CheckShape(shape []int, data []float64) error {
	for _, length := range shape {
		if length < 0 {
			return fmt.Errorf("the shape %v has a negative length", shape)
		}
	}
	if source.Count(shape) != int64(len(data)) {
		return fmt.Errorf("%d values do not fit the shape %v", len(data), shape)
	}
	return nil
}
