// Package libnetcdf reads NetCDF-4 files through the system's library, in a process of its own.
package libnetcdf

import (
	"io"
	"os"

	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
)

// Codes of the types that callers must tell apart, as in netcdf.h. Those below
// TypeString are the classic formats' codes, and those above it are user-defined.
const (
	TypeChar   = 2
	TypeString = 12
)

// Variable describes a variable. Names are paths from the root group, without
// the first slash. An enumeration is given as its integer type.
type Variable struct {
	Name  string
	Type  int
	Dims  []string
	Shape []int
	Attrs []Attribute
}

// Attribute holds numbers in little-endian order, or text as TypeChar.
type Attribute struct {
	Name string
	Type int
	Raw  []byte
}

// request asks for a block of a variable or, without one, for the list of them.
type request struct {
	Variable     string
	Start, Count []int
}

// Variables lists the variables of all groups. The first has no name, and holds the file's own attributes.
func Variables(file *os.File) ([]Variable, error) {
	var vars []Variable
	err := libnetcdf.Ask(file, request{}, func(s *isolate.Session) error { return s.Receive(&vars) })
	return vars, err
}

// Read calls use with a stream of the block of a variable that starts at start
// and has the lengths count: its stored values, little-endian and row-major.
// Each string ends in a zero byte.
func Read(file *os.File, variable string, start, count []int, use func(io.Reader) error) error {
	return libnetcdf.Ask(file, request{Variable: variable, Start: start, Count: count}, func(s *isolate.Session) error { return use(s) })
}
