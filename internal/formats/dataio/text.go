package dataio

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/decimal"
)

// textFile is a format that can hold text.
type textFile interface {
	IsText(name string) bool
	ReadText(name string, at map[string]int) (Text, error)
}

// integerFile is a format whose integers may have more digits than a double.
type integerFile interface {
	Digits(name string, at map[string]int) ([]string, error)
}

// IsText reports whether a variable holds characters or strings, or a table's
// column has a cell that is neither a number nor missing.
func IsText(f File, name string) bool {
	t, ok := reader(f).(textFile)
	return ok && t.IsText(name)
}

// ReadText returns any column or variable as text. A table's cells are as they are
// written, so that 007 keeps its zeros. Stored numbers are spelt without an exponent.
func ReadText(f File, name string, at map[string]int) (Text, error) {
	if t, ok := reader(f).(textFile); ok && (tableOf(f) != nil || t.IsText(name)) {
		text, err := t.ReadText(name, at)
		return text, withPath(f, err)
	}
	a, err := f.Read(name, at)
	var digits []string
	if long, ok := reader(f).(integerFile); ok && err == nil && slices.ContainsFunc(a.Data, func(x float64) bool { return math.Abs(x) >= 1<<53 }) {
		digits, err = long.Digits(name, at)
		err = withPath(f, err)
	}
	text := Text{Array: a, Values: make([]string, len(a.Data))}
	for i, x := range a.Data {
		switch {
		case math.IsNaN(x):
		case digits != nil:
			text.Values[i] = digits[i]
		default:
			text.Values[i] = strconv.FormatFloat(x, 'f', -1, 64)
		}
	}
	text.Data = nil
	return text, err
}

// ReadCoded is f.Read, but takes text that is one of the codes as missing. It also
// reads numbers that a NetCDF file stores as text, such as quality flags.
func ReadCoded(f File, name string, at map[string]int, codes []string) (Array, error) {
	if t := tableOf(f); t != nil {
		a, err := t.ReadCoded(name, at, codes)
		return a, withPath(f, err)
	}
	if !IsText(f, name) {
		return f.Read(name, at)
	}
	text, err := ReadText(f, name, at)
	if err != nil {
		return Array{}, err
	}
	text.Data = make([]float64, len(text.Values))
	for i, s := range text.Values {
		x, kind := decimal.Parse(s)
		if slices.Contains(codes, s) {
			x = math.NaN()
		} else if kind == decimal.Text || kind == decimal.Comma {
			return Array{}, withPath(f, fmt.Errorf(`variable %s holds text, and %s at index %d is not a number; name a numeric variable, or list the code under "missing"`,
				formats.Quote(text.Name), formats.Quote(s), i))
		}
		text.Data[i] = x
	}
	return text.Array, nil
}
