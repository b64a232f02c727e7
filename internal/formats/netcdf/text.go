package netcdf

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// IsText reports whether a variable holds characters or strings.
func (f *netCDF) IsText(name string) bool {
	v, err := f.find(name)
	return err == nil && (v.text() || v.Kind == 's')
}

// asText returns v without the dimension along which characters make up strings. That
// is the last, unless numbers lie along it too: each character is then a flag, as in Argo's files.
func (f *netCDF) asText(v *cdfVariable) *cdfVariable {
	last := len(v.dims) - 1
	if !v.text() || last < 0 || slices.ContainsFunc(f.vars, func(other *cdfVariable) bool {
		return other.numeric() && slices.Contains(other.dims, v.dims[last])
	}) {
		return v
	}
	joined := *v
	joined.dims, joined.shape = v.dims[:last], v.shape[:last]
	return &joined
}

// ReadText returns a variable for which IsText holds.
func (f *netCDF) ReadText(name string, at map[string]int) (formats.Text, error) {
	v, err := f.find(name)
	if err != nil {
		return formats.Text{}, err
	}
	text, err := f.readText(v, at)
	if err != nil {
		return formats.Text{}, fmt.Errorf("variable %s: %w", formats.Quote(v.name), err)
	}
	return text, nil
}

func (f *netCDF) readText(v *cdfVariable, at map[string]int) (formats.Text, error) {
	a, start, lengths, err := f.block(f.asText(v), at)
	if err != nil {
		return formats.Text{}, err
	}
	n, width := source.Count(lengths), 1
	if len(lengths) < len(v.shape) {
		width = v.shape[len(lengths)]
		start, lengths = append(start, 0), append(lengths, width)
	}
	if err := memory.Check(fmt.Sprintf("text of shape %v", lengths), float64(n)*(32+2*float64(width))); err != nil {
		return formats.Text{}, err
	}
	text := formats.Text{Array: a, Values: make([]string, n)}
	if n == 0 || width == 0 {
		return text, nil
	}
	stored, err := f.fetchText(v, start, lengths)
	if err != nil {
		return formats.Text{}, err
	}
	fill, missing := v.attrs["_FillValue"].String(), v.attrs["missing_value"].String()
	for i := range text.Values {
		var s string
		if v.text() {
			s = strings.TrimRight(stored[0][i*width:][:width], fill)
		} else {
			s = stored[i]
		}
		if s = tidy(s); s != fill && s != missing {
			text.Values[i] = s
		}
	}
	return text, nil
}

// tidy drops the zero that ends a C string and the padding of a Fortran one, and returns UTF-8.
func tidy(s string) string {
	s, _, _ = strings.Cut(s, "\x00")
	if !utf8.ValidString(s) {
		if decoded, err := formats.DecodeText([]byte(s)); err == nil {
			s = string(decoded)
		}
	}
	return strings.TrimSpace(s)
}

// Digits spells a variable of 64-bit integers, which a double may not hold. It returns nil for any other.
func (f *netCDF) Digits(name string, at map[string]int) ([]string, error) {
	v, err := f.find(name)
	if err != nil {
		return nil, err
	}
	p, err := v.packing()
	if err != nil || v.Kind == 'f' || v.Size != 8 || p.scale != 1 || p.offset != 0 {
		return nil, err
	}
	a, start, lengths, err := f.block(v, at)
	if err != nil {
		return nil, err
	}
	words := make([]float64, source.Count(a.Shape))
	asBits := &packing{stored: p.stored, scale: 1, valid: [2]bound{{value: math.Inf(-1)}, {value: math.Inf(1)}}}
	asBits.stored.Kind = 'f'
	err = f.fetch(words, v, asBits, start, lengths)
	digits := make([]string, len(words))
	for i, word := range words {
		if bits := math.Float64bits(word); p.stored.Kind == 'u' {
			digits[i] = strconv.FormatUint(bits, 10)
		} else {
			digits[i] = strconv.FormatInt(int64(bits), 10)
		}
	}
	return digits, err
}
