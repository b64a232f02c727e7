// Package dataio reads arrays from text tables, .npy, .npz, Matrix Market and
// NetCDF files, and writes .npy and NetCDF.
//
// The format is told from the content, and gzip is undone first. A missing value
// is NaN. What could be read in two ways is an error that names the place and the
// cure, and every error of a reader starts with the file's path.
package dataio

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unsafe"

	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Array is a block of numbers. A scalar has an empty Shape and one value.
type Array struct {
	Shape []int
	Data  []float64 // row-major; NaN is missing

	// The rest is set for NetCDF only. A variable or dimension in a group is named
	// by its path, such as "forecast/lat"; WriteNetCDF takes only the last part.

	Name string // as Names gives it
	Dims []string
	// Coordinates names, for each of Dims, the variable that holds its
	// coordinates, or is "" where there is none.
	Coordinates []string
	Picked      []Pick            // the dimensions that were dropped, in the file's order
	Attrs       map[string]string // text attributes: units, long_name, ...
	// Attributes are those of any type that hold for Data, in the file's order and
	// ready for WriteNetCDF. Fills, scales and valid ranges are left out.
	Attributes []Attribute
}

// Pick is the index that was taken along a dimension.
type Pick struct {
	Dim        string
	Index      int
	Coordinate string // the variable that holds the dimension's coordinates, or ""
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

// file puts the path before the errors of a format's reader.
type file struct {
	File
	path string
}

func (f *file) Read(name string, at map[string]int) (Array, error) {
	a, err := f.File.Read(name, at)
	if err != nil {
		return Array{}, fmt.Errorf("%s: %w", f.path, err)
	}
	return a, nil
}

// Open recognises a file and checks its structure. It holds no descriptor open.
func Open(path string) (File, error) {
	var f File
	src, err := newSource(path)
	if err == nil {
		f, err = parse(src)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &file{f, path}, nil
}

// parse hands the source to the reader of its format, which may overwrite it.
func parse(src *source) (File, error) {
	head := string(src.head)
	switch {
	case src.size == 0:
		return nil, errEmpty
	case strings.HasPrefix(head, npyMagic):
		return openNPY(src)
	case len(head) > 3 && head[:3] == cdfMagic && head[3] < '\t':
		return openClassic(src)
	case strings.HasPrefix(head, hdfMagic):
		return openNetCDF4(src)
	case strings.HasPrefix(head, zipMagic):
		return openNPZ(src)
	}
	if err := refuseForeign(head); err != nil {
		return nil, err
	}
	raw, err := src.all()
	if err != nil {
		return nil, err
	}
	decoded, err := decodeText(raw, true)
	if errors.Is(err, memory.ErrTooLarge) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%w; the formats read are text tables, .npy, .npz, Matrix Market and NetCDF", err)
	}
	// Nothing else holds these bytes, so they need no copy.
	text := unsafe.String(unsafe.SliceData(decoded), len(decoded))
	switch {
	case strings.TrimSpace(text) == "":
		return nil, errEmpty
	case isMarket(text):
		return parseMarket(text)
	}
	return parseTable(text)
}

// tableOf returns f as a table, or nil.
func tableOf(f File) *table {
	if f, ok := f.(*file); ok {
		t, _ := f.File.(*table)
		return t
	}
	return nil
}

// SkippedLines counts the lines of a table that are neither a row nor the header.
type SkippedLines struct {
	Titles   int // text above the header or the first row
	Comments int
	Empty    int // also those with only separators
}

// Skipped returns what was passed over in a table, and zeros for any other file.
func Skipped(f File) SkippedLines {
	if t := tableOf(f); t != nil {
		return t.skipped
	}
	return SkippedLines{}
}

// Line returns the 1-based text line on which a table's row starts, for
// messages. It returns 0 if f is not a table or has no such row.
func Line(f File, row int) int {
	if t := tableOf(f); t != nil && row >= 0 && row < len(t.rows) {
		return t.rows[row].line
	}
	return 0
}

var (
	errEmpty = errors.New("the file is empty")
	errAt    = errors.New(`"at" picks along NetCDF dimensions, and this file has none; remove it`)
)

// checkUnnamed vets a request to a format that holds a single array.
func checkUnnamed(format, name string, at map[string]int) error {
	if name != "" {
		return fmt.Errorf("a %s file holds one array without a name, so there is no %q; leave the name out", format, name)
	}
	if len(at) > 0 {
		return errAt
	}
	return nil
}

// unknown reports a name that is not among the known columns, variables or dimensions.
func unknown(kind, name string, known []string) error {
	if len(known) == 0 {
		return fmt.Errorf("no %s %q; there are no %ss", kind, name, kind)
	}
	hint := ""
	if nearest, ok := message.Nearest(name, known); ok {
		hint = fmt.Sprintf(" (did you mean %s?)", quote(nearest))
	}
	return fmt.Errorf("no %s %q%s; the %ss are %s", kind, name, hint, kind, list(known))
}

// list joins names for a message.
func list(names []string) string {
	const most = 50
	var parts []string
	for _, name := range names[:min(len(names), most)] {
		parts = append(parts, quote(name))
	}
	if len(names) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(parts, ", ")
}

// quote makes a file's text short and harmless enough for a terminal.
func quote(s string) string {
	s = s[:min(len(s), headSize)]
	if q := fmt.Sprintf("%.60q", s); q != strconv.Quote(s) {
		return q + "..."
	}
	return strconv.Quote(s)
}
