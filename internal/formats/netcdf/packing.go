package netcdf

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// packing turns stored numbers into the values they stand for, by the attribute
// conventions of the NetCDF Users Guide and CF.
type packing struct {
	stored        dtype.Element
	missing       []float64 // stored values
	valid         [2]bound
	scale, offset float64
	rounding      formats.Rounding // of the unpacked values
}

// bound is one end of the valid range.
type bound struct {
	value    float64
	unpacked bool // it applies after scaling
}

func (p *packing) unpack(data []float64) {
	scaled := p.scale != 1 || p.offset != 0
	low, high := p.valid[0], p.valid[1]
	if !scaled && len(p.missing) == 1 && math.IsInf(low.value, -1) && math.IsInf(high.value, 1) {
		// Most variables have no more than a fill, and can be passed over quickly.
		fill := p.missing[0]
		for i, v := range data {
			if v == fill {
				data[i] = math.NaN()
			}
		}
		return
	}
	for i, stored := range data {
		v := stored
		if scaled {
			v = float64(stored*p.scale) + p.offset // the conversion forbids fusing, so all machines agree
		}
		if slices.Contains(p.missing, stored) || low.pick(stored, v) < low.value || high.pick(stored, v) > high.value {
			v = math.NaN()
		}
		data[i] = v
	}
}

func (b bound) pick(stored, unpacked float64) float64 {
	if b.unpacked {
		return unpacked
	}
	return stored
}

func (v *cdfVariable) packing() (*packing, error) {
	p := &packing{stored: v.Element, scale: 1, valid: [2]bound{{value: math.Inf(-1)}, {value: math.Inf(1)}}}
	if v.Kind == 'i' && strings.EqualFold(v.attrs["_Unsigned"].String(), "true") {
		p.stored.Kind = 'u'
	}
	var ofAttributes formats.Rounding
	for _, a := range []struct {
		name string
		dst  *float64
	}{{"scale_factor", &p.scale}, {"add_offset", &p.offset}} {
		if attr, ok := v.attrs[a.name]; ok {
			values := attr.numbers()
			if len(values) != 1 || !numeric.Finite(values[0]) {
				return nil, fmt.Errorf("its %s is not one finite number; correct the attribute", a.name)
			}
			*a.dst, ofAttributes = values[0], ofAttributes.Or(formats.RoundingOf(attr.Element))
		}
	}
	if p.rounding = formats.RoundingOf(v.Element); p.scale != 1 || p.offset != 0 {
		p.rounding = p.rounding.Converted(p.scale, p.offset, ofAttributes)
	}
	p.missing = v.comparable("_FillValue", p.stored)
	if len(p.missing) == 0 {
		p.missing = []float64{v.fill}
	}
	p.missing = append(p.missing, v.comparable("missing_value", p.stored)...)
	return p, v.validRange(p)
}

func (v *cdfVariable) validRange(p *packing) error {
	for end, name := range []string{"valid_min", "valid_max"} {
		values := v.comparable(name, p.stored)
		if both := v.comparable("valid_range", p.stored); len(both) == 2 {
			name, values = "valid_range", both[end:end+1]
		}
		if len(values) != 1 {
			continue
		}
		// The range should be in stored units, but reanalyses often give that of
		// packed integers in physical ones, which shows in its type.
		b := bound{values[0], v.Kind != 'f' && v.attrs[name].Kind == 'f' && (p.scale != 1 || p.offset != 0)}
		if b.unpacked {
			// Packing rounds, and may carry a value at the limit just beyond it.
			b.value += (float64(end) - 0.5) * math.Abs(p.scale)
		}
		p.valid[end] = b
	}
	if low, high := p.valid[0], p.valid[1]; low.unpacked == high.unpacked && low.value > high.value {
		return fmt.Errorf("its valid range, %g to %g, is empty; correct the attribute", low.value, high.value)
	}
	return nil
}

// comparable returns an attribute's numbers as they would be stored in the variable.
func (v *cdfVariable) comparable(name string, stored dtype.Element) []float64 {
	a := v.attrs[name]
	if a.Element == v.Element {
		a.Element = stored
	}
	values := a.numbers()
	if stored.Kind == 'f' && stored.Size == 4 {
		// A double -999.9 is meant to match the float nearest to it.
		for i, x := range values {
			values[i] = float64(float32(x))
		}
	}
	return values
}

// numbers returns an attribute's values, also when they were written as text.
func (a cdfAttribute) numbers() []float64 {
	if len(a.raw) == 0 {
		return nil
	}
	var values []float64
	if !a.text() {
		values = make([]float64, len(a.raw)/a.Size)
		a.Decode(values, a.raw)
		return values
	}
	for field := range strings.FieldsSeq(strings.ReplaceAll(a.String(), ", ", " ")) {
		// The suffix is how ncdump shows a float.
		x, kind := decimal.Parse(strings.TrimSuffix(field, "f"))
		if kind != decimal.Point {
			return nil
		}
		values = append(values, x)
	}
	return values
}

// String returns a text attribute's value, and "" for any other.
func (a cdfAttribute) String() string {
	if !a.text() {
		return ""
	}
	// C programs often store the terminating zero, and Fortran ones their padding.
	raw, _, _ := bytes.Cut(a.raw, []byte{0})
	if text, err := formats.DecodeText(raw); err == nil {
		raw = text
	}
	return strings.TrimSpace(string(raw))
}

// storageAttributes describe the stored numbers, and are untrue of unpacked ones.
var storageAttributes = []string{"scale_factor", "add_offset", "missing_value", "valid_range", "valid_min", "valid_max"}

// description returns the attributes that still hold once v is unpacked, in the file's order.
func (v *cdfVariable) description() []formats.Attribute {
	var attrs []formats.Attribute
	for _, name := range slices.SortedFunc(maps.Keys(v.attrs), func(a, b string) int { return v.attrs[a].order - v.attrs[b].order }) {
		// Names that start with _ are the library's, such as _FillValue.
		if strings.HasPrefix(name, "_") || slices.Contains(storageAttributes, name) {
			continue
		}
		switch a, values := v.attrs[name], v.attrs[name].numbers(); {
		case a.text():
			attrs = append(attrs, formats.Attribute{Name: name, Value: a.String()})
		case len(values) != 1:
			attrs = append(attrs, formats.Attribute{Name: name, Value: values})
		case a.Kind != 'f' && math.Abs(values[0]) <= math.MaxInt32:
			attrs = append(attrs, formats.Attribute{Name: name, Value: int32(values[0])})
		default:
			attrs = append(attrs, formats.Attribute{Name: name, Value: values[0]})
		}
	}
	return attrs
}
