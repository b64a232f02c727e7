package netcdf

import (
	"bufio"
	"fmt"
	"io"
	"math"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// The classic formats are specified in the NetCDF Users Guide, "File Format
// Specifications". All is big-endian and padded to four bytes.
const (
	cdfMagic = "CDF"

	tagDimensions = 10
	tagVariables  = 11
	tagAttributes = 12

	typeChar   = 2
	typeInt    = 4
	typeDouble = 6

	maxCDFRank = 1024
)

// cdfType is an external type, and the value that unwritten data of that type have.
type cdfType struct {
	dtype.Element
	fill float64
}

// cdfTypes is indexed by type code. Bytes have no default fill, because their
// range is too small to spare a value.
var cdfTypes = []cdfType{
	1:          {dtype.Element{Kind: 'i', Size: 1, BigEndian: true}, math.NaN()},
	typeChar:   {dtype.Element{Kind: 'c', Size: 1, BigEndian: true}, math.NaN()},
	3:          {dtype.Element{Kind: 'i', Size: 2, BigEndian: true}, -32767},
	typeInt:    {dtype.Element{Kind: 'i', Size: 4, BigEndian: true}, -2147483647},
	5:          {dtype.Element{Kind: 'f', Size: 4, BigEndian: true}, 0x1.ep122},
	typeDouble: {dtype.Element{Kind: 'f', Size: 8, BigEndian: true}, 0x1.ep122},
	7:          {dtype.Element{Kind: 'u', Size: 1, BigEndian: true}, math.NaN()},
	8:          {dtype.Element{Kind: 'u', Size: 2, BigEndian: true}, 65535},
	9:          {dtype.Element{Kind: 'u', Size: 4, BigEndian: true}, 4294967295},
	10:         {dtype.Element{Kind: 'i', Size: 8, BigEndian: true}, -9223372036854775806},
	11:         {dtype.Element{Kind: 'u', Size: 8, BigEndian: true}, 18446744073709551614},
}

func (t cdfType) text() bool { return t.Kind == 'c' }

// numeric is false for text, and for NetCDF-4's strings ('s') and user-defined types ('x').
func (t cdfType) numeric() bool { return t.Kind == 'i' || t.Kind == 'u' || t.Kind == 'f' }

type cdfAttribute struct {
	cdfType
	raw   []byte
	order int // among those of its variable
}

type cdfVariable struct {
	cdfType
	name   string
	dims   []string
	shape  []int
	record bool // the first dimension is the unlimited one
	attrs  map[string]cdfAttribute
	begin  int64
}

// cdfHeader reads the header in order. After the first error, which it keeps,
// every read gives zero.
type cdfHeader struct {
	src    *source.Source
	r      *bufio.Reader
	offset int64
	err    error
	global map[string]cdfAttribute

	countSize, offsetSize int // in bytes; they depend on the version
}

const (
	streaming = -1
	// maxHeader is room for tens of thousands of variables. In memory, a header
	// takes up to twenty times its length.
	maxHeader = 32 << 20
)

// read returns the variables, and the number of records or streaming.
func (h *cdfHeader) read() (vars []*cdfVariable, records int64) {
	switch version := h.src.Head[len(cdfMagic)]; version {
	case 1:
		h.countSize, h.offsetSize = 4, 4
	case 2:
		h.countSize, h.offsetSize = 4, 8
	case 5:
		h.countSize, h.offsetSize = 8, 8
	default:
		h.err = fmt.Errorf("NetCDF format CDF-%d is unknown; CDF-1, 2 and 5 are read", version)
		return nil, 0
	}
	h.take(4)
	n := h.word(h.countSize)
	if records = int64(min(n, source.Huge)); n == math.MaxUint64>>(64-8*h.countSize) {
		records = streaming
	}
	var dims []Dimension
	h.each(tagDimensions, func() { dims = append(dims, Dimension{Name: h.name(), Len: int(min(h.count(), math.MaxInt))}) })
	h.global = h.attributes()
	h.each(tagVariables, func() { vars = append(vars, h.variable(dims)) })
	return vars, records
}

func (h *cdfHeader) damaged(format string, args ...any) {
	if h.err == nil {
		h.err = fmt.Errorf("the NetCDF header is damaged near byte %d: %s; copy or write the file again", h.offset, fmt.Sprintf(format, args...))
	}
}

// take returns the next n bytes, and skips their padding.
func (h *cdfHeader) take(n int64) []byte {
	if end := h.offset + pad4(n); h.err == nil && end > h.src.Size {
		h.err = h.src.Truncated("the header", end)
	}
	if h.offset+n > maxHeader {
		h.damaged("it is longer than the limit of %d MiB", maxHeader>>20)
	}
	if h.err != nil {
		return nil
	}
	b := make([]byte, pad4(n))
	_, h.err = io.ReadFull(h.r, b)
	h.offset += pad4(n)
	return b[:n]
}

func pad4(n int64) int64 { return (n + 3) &^ 3 }

func (h *cdfHeader) word(size int) uint64 {
	if b := h.take(int64(size)); h.err == nil {
		return dtype.Element{Kind: 'u', Size: size, BigEndian: true}.Word(b)
	}
	return 0
}

func (h *cdfHeader) count() int64 { return int64(min(h.word(h.countSize), source.Huge)) }

func (h *cdfHeader) name() string { return string(h.take(h.count())) }

// each reads a list, which is absent if its tag and length are zero.
func (h *cdfHeader) each(tag uint64, item func()) {
	found, n := h.word(4), h.count()
	if found != tag && (found != 0 || n != 0) {
		h.damaged("a list has the tag %d in place of %d", found, tag)
	}
	if end := h.offset + source.Times(n, 8); h.err == nil && end > h.src.Size {
		h.err = h.src.Truncated("the header", end)
	}
	for ; n > 0 && h.err == nil; n-- {
		item()
	}
}

func (h *cdfHeader) externalType() cdfType {
	code := h.word(4)
	if code == 0 || code >= uint64(len(cdfTypes)) {
		h.damaged("the type %d is unknown", code)
		code = typeChar
	}
	return cdfTypes[code]
}

func (h *cdfHeader) attributes() map[string]cdfAttribute {
	attrs := map[string]cdfAttribute{}
	h.each(tagAttributes, func() {
		name, t := h.name(), h.externalType()
		attrs[name] = cdfAttribute{t, h.take(source.Times(h.count(), int64(t.Size))), len(attrs)}
	})
	return attrs
}

func (h *cdfHeader) variable(dims []Dimension) *cdfVariable {
	v := &cdfVariable{name: h.name()}
	for k := range h.count() {
		id := h.count()
		switch {
		case id >= int64(len(dims)):
			h.damaged("variable %s has a dimension that is not defined", formats.Quote(v.name))
		case k == maxCDFRank:
			h.damaged("variable %s has more than %d dimensions", formats.Quote(v.name), maxCDFRank)
		case dims[id].Len == 0 && k > 0:
			h.damaged("the unlimited dimension is not the first of variable %s", formats.Quote(v.name))
		}
		if h.err != nil {
			return v
		}
		v.dims, v.shape = append(v.dims, dims[id].Name), append(v.shape, dims[id].Len)
	}
	v.record = len(v.shape) > 0 && v.shape[0] == 0
	v.attrs = h.attributes()
	v.cdfType = h.externalType()
	h.count() // the variable's size: redundant, and wrong above 4 GiB
	v.begin = int64(min(h.word(h.offsetSize), source.Huge))
	return v
}
