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

	// Unlimited marks the record dimension. A file has at most one, and it comes first in a variable.
	Unlimited bool
}

// Variable is an array of doubles in a NetCDF file.
type Variable struct {
	Name  string
	Dims  []string
	Attrs []formats.Attribute
	Data  []float64 // row-major

	// Record, unless it is nil, gives the values in place of Data, one record at a time. A variable
	// that is not along the record dimension has a single record.
	Record func(k int) ([]float64, error)
}

// Write writes a file in the 64-bit offset format, CDF-2. If the arguments are at fault it writes
// nothing, except that a record is checked only when its turn comes.
func Write(w io.Writer, dims []Dimension, attrs []formats.Attribute, vars []Variable) error {
	e, records := &cdfEncoder{b: []byte(cdfMagic + "\x02")}, 0
	if d := slices.IndexFunc(dims, func(d Dimension) bool { return d.Unlimited }); d >= 0 {
		records = dims[d].Len
	}
	e.word(records)
	e.dimensions(dims)
	e.attributes("global attribute", attrs)
	e.list(tagVariables, len(vars))
	names := map[string]bool{}
	var fixed, recorded []slot
	for _, v := range vars {
		e.name("variable", v.Name, names)
		if s := e.variable(v, dims); s.recorded {
			recorded = append(recorded, s)
		} else {
			fixed = append(fixed, s)
		}
	}
	if e.err != nil {
		return e.err
	}
	offset := uint64(len(e.b))
	for _, s := range slices.Concat(fixed, recorded) {
		binary.BigEndian.PutUint64(e.b[s.begin:], offset)
		offset += 8 * uint64(s.size)
	}
	if _, err := w.Write(e.b); err != nil {
		return err
	}
	if err := writeRecords(w, fixed, 1); err != nil {
		return err
	}
	return writeRecords(w, recorded, records)
}

// slot is a variable's place in the file.
type slot struct {
	Variable
	recorded bool
	size     int // the number of its values, or of those in one record
	begin    int // where the header holds the offset of the first, which is known once the header is complete
}

func writeRecords(w io.Writer, vars []slot, records int) error {
	for k := range records {
		for _, v := range vars {
			values, err := v.record(k)
			if err == nil {
				err = dtype.WriteDoubles(w, nil, true, values)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (s slot) record(k int) ([]float64, error) {
	if s.Record == nil {
		return s.Data[k*s.size:][:s.size], nil
	}
	values, err := s.Record(k)
	if err == nil && len(values) != s.size {
		err = fmt.Errorf("NetCDF variable %s: record %d has %d values, not %d", formats.Quote(s.Name), k, len(values), s.size)
	}
	return values, err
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
	names, unlimited := map[string]bool{}, 0
	for _, d := range dims {
		e.name("dimension", d.Name, names)
		if d.Len < 1 || d.Len > math.MaxInt32 {
			e.fail("dimension %s: the length %d is not between 1 and %d", formats.Quote(d.Name), d.Len, math.MaxInt32)
		}
		if d.Unlimited {
			d.Len, unlimited = 0, unlimited+1 // which is how the format marks it
		}
		e.word(d.Len)
	}
	if unlimited > 1 {
		e.fail("files have at most one unlimited dimension, not %d", unlimited)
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

// variable encodes what follows a variable's name.
func (e *cdfEncoder) variable(v Variable, dims []Dimension) slot {
	s, size := slot{Variable: v}, 1.0
	e.word(len(v.Dims))
	var shape []int
	for k, name := range v.Dims {
		id := slices.IndexFunc(dims, func(d Dimension) bool { return d.Name == name })
		switch {
		case id < 0:
			e.fail("variable %s: dimension %s is not defined", formats.Quote(v.Name), formats.Quote(name))
			return s
		case !dims[id].Unlimited:
			size *= float64(dims[id].Len)
		case k > 0:
			e.fail("variable %s: the unlimited dimension %s is not its first", formats.Quote(v.Name), formats.Quote(name))
		default:
			s.recorded = true
		}
		e.word(id)
		shape = append(shape, dims[id].Len)
	}
	if err := formats.CheckShape(shape, v.Data); err != nil && v.Record == nil {
		e.fail("variable %s: %w", formats.Quote(v.Name), err)
	}
	if size > math.MaxUint32/8 {
		e.fail("variable %s: %.0f values exceed the format's 4 GiB for a variable or one of its records", formats.Quote(v.Name), size)
	}
	e.attributes("variable "+formats.Quote(v.Name)+", attribute", v.Attrs)
	e.word(typeDouble)
	e.word(8 * int(size))
	s.size, s.begin = int(size), len(e.b)
	e.b = append(e.b, make([]byte, 8)...)
	return s
}
