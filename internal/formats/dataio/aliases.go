package dataio

import (
	"io"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/netcdf"
	"github.com/trustvar/trustvar/internal/formats/numpy"
	"github.com/trustvar/trustvar/internal/formats/table"
)

// The types of the formats' packages, so that a caller needs only this one.
type (
	// Array is a block of numbers.
	Array = formats.Array
	// Attribute is a note on a NetCDF file or variable.
	Attribute = formats.Attribute
	// Dimension is a named axis of a NetCDF file.
	Dimension = netcdf.Dimension
	// File is a set of arrays.
	File = formats.File
	// Matrix is a dense or sparse matrix.
	Matrix = formats.Matrix
	// Rounding bounds the errors with which numbers are stored.
	Rounding = formats.Rounding
	// SkippedLines counts the lines of a table that hold no data.
	SkippedLines = table.SkippedLines
	// Text is a block of strings.
	Text = formats.Text
	// Variable is an array to write to a NetCDF file.
	Variable = netcdf.Variable
)

// DecodeText is [formats.DecodeText].
func DecodeText(b []byte) ([]byte, error) { return formats.DecodeText(b) }

// WriteNPY is [numpy.Write].
func WriteNPY(w io.Writer, shape []int, data []float64) error { return numpy.Write(w, shape, data) }

// WriteNetCDF is [netcdf.Write].
func WriteNetCDF(w io.Writer, dims []Dimension, attrs []Attribute, vars []Variable) error {
	return netcdf.Write(w, dims, attrs, vars)
}
