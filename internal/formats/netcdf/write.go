package netcdf

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
)

// Dimension is a named axis of a NetCDF file.
type Dimension struct {
	Name string
	Len  int
}

// Variable is an array of doubles in a NetCDF file.
type Variable struct {
	Name  string
	Dims  []string
	Attrs []formats.Attribute
	Data  []float64 // row-major
}

// Write writes a file in the 64-bit offset format, CDF-2. If the
// arguments are at fault, it writes nothing.
func Write(w io.Writer, dims []Dimension, attrs []formats.Attribute, vars []Variable) error {
	e := &cdfEncoder{b: []byte(cdfMagic + "\x02")}
	e.word(0) // records
	e.dimensions(dims)
	e.attributes("global attribute", attrs)
	e.list(tagVariables, len(vars))
	names := map[string]bool{}
	begins, blocks := make([]int, len(vars)), make([][]float64, len(vars))
	for i, v := range vars {
		e.name("variable", v.Name, names)
		e.variable(v, dims)
		// The offset of the data is known only once the header is complete.
		begins[i], blocks[i] = len(e.b), v.Data
		e.b = append(e.b, make([]byte, 8)...)
	}
	if e.err != nil {
		return e.err
	}
	offset := uint64(len(e.b))
	for i, at := range begins {
		binary.BigEndian.PutUint64(e.b[at:], offset)
		offset += 8 * uint64(len(blocks[i]))
	}
	return dtype.WriteDoubles(w, e.b, true, blocks...)
}

// cdfEncoder builds a header, and keeps the first error.
type cdfEncoder struct {
	b   []byte
	err error
}

func (e *cdfEncoder) fail(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf("NetCDF "+format, args...)
	}
}

func (e *cdfEncoder) word(n int) { e.b = binary.BigEndian.AppendUint32(e.b, uint32(n)) }

func (e *cdfEncoder) text(s string) {
	e.word(len(s))
	e.b = append(e.b, s...)
	e.b = append(e.b, make([]byte, -len(s)&3)...)
}

func (e *cdfEncoder) list(tag, n int) {
	if n == 0 {
		tag = 0
	}
	e.word(tag)
	e.word(n)
}

var cdfName = regexp.MustCompile(`^[\w[:^ascii:]]([^/[:cntrl:]]*[^/[:cntrl:] ])?$`)

func (e *cdfEncoder) name(kind, name string, taken map[string]bool) {
	const longest = 256
	name = norm.NFC.String(name) // as the format requires
	switch {
	case !utf8.ValidString(name) || !cdfName.MatchString(name) || len(name) > longest:
		e.fail("%s %s: a name starts with a letter, digit or _, has no / or control character, does not end in a space, and is at most %d bytes long", kind, formats.Quote(name), longest)
	case taken[name]:
		e.fail("%s %s is defined twice", kind, formats.Quote(name))
	}
	taken[name] = true
	e.text(name)
}

func (e *cdfEncoder) dimensions(dims []Dimension) {
	e.list(tagDimensions, len(dims))
	names := map[string]bool{}
	for _, d := range dims {
		e.name("dimension", d.Name, names)
		// Length zero would mean the unlimited dimension.
		if d.Len < 1 || d.Len > math.MaxInt32 {
			e.fail("dimension %s: the length %d is not between 1 and %d", formats.Quote(d.Name), d.Len, math.MaxInt32)
		}
		e.word(d.Len)
	}
}

func (e *cdfEncoder) attributes(kind string, attrs []formats.Attribute) {
	e.list(tagAttributes, len(attrs))
	names := map[string]bool{}
	for _, a := range attrs {
		e.name(kind, a.Name, names)
		switch value := a.Value.(type) {
		case string:
			e.word(typeChar)
			e.text(value)
		case int32:
			e.word(typeInt)
			e.word(1)
			e.word(int(value))
		case float64:
			e.doubles(value)
		case []float64:
			e.doubles(value...)
		default:
			e.fail("%s %s: the value is a %T, not a string, float64, []float64 or int32", kind, formats.Quote(a.Name), a.Value)
		}
	}
}

func (e *cdfEncoder) doubles(values ...float64) {
	e.word(typeDouble)
	e.word(len(values))
	for _, v := range values {
		e.b = binary.BigEndian.AppendUint64(e.b, math.Float64bits(v))
	}
}

// variable encodes what lies between a variable's name and its offset.
func (e *cdfEncoder) variable(v Variable, dims []Dimension) {
	e.word(len(v.Dims))
	var shape []int
	for _, name := range v.Dims {
		id := slices.IndexFunc(dims, func(d Dimension) bool { return d.Name == name })
		if id < 0 {
			e.fail("variable %s: dimension %s is not defined", formats.Quote(v.Name), formats.Quote(name))
			return
		}
		e.word(id)
		shape = append(shape, dims[id].Len)
	}
	if err := formats.CheckShape(shape, v.Data); err != nil {
		e.fail("variable %s: %w", formats.Quote(v.Name), err)
	}
	if len(v.Data) > math.MaxUint32/8 {
		e.fail("variable %s: %d values exceed the format's 4 GiB for a variable", formats.Quote(v.Name), len(v.Data))
	}
	e.attributes("variable "+formats.Quote(v.Name)+", attribute", v.Attrs)
	e.word(typeDouble)
	e.word(8 * len(v.Data))
}
