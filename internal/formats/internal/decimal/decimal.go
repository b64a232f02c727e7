// Package decimal reads the numbers that text formats hold, correctly rounded.
package decimal

import (
	"math"
	"strconv"
	"strings"
)

// Kind says what a cell or token holds.
type Kind int

// The kinds of cell.
const (
	Text    Kind = iota
	Missing      // empty, NA or NaN
	Point        // a number with a decimal point, or with no mark
	Comma        // a number with a decimal comma
)

// Numeric reports whether the kind is a number, with either mark.
func (k Kind) Numeric() bool { return k >= Point }

// Parse reads a trimmed cell. It allocates nothing for a number of ordinary length.
func Parse(s string) (float64, Kind) {
	if v, n := Scan(s); n > 0 && n == len(s) {
		return v, Point
	}
	if len(s) > maxNumber {
		return 0, Text
	}
	if !StartsAsNumber(s) {
		return parseWord(s)
	}
	// strconv knows neither Fortran's exponents, decimal commas nor the
	// typographic minus, and takes hexadecimal, which data never mean.
	kind, buf := Point, make([]byte, 0, 32)
	for i := 0; i < len(s); i++ {
		c := s[i]
		switch {
		case IsDigit(c), c == '.', c == '-', c == '+', c == 'e', c == 'E':
		case c == 'd', c == 'D':
			c = 'e'
		case c == ',' && i+1 < len(s):
			c, kind = '.', Comma
		case strings.HasPrefix(s[i:], minusSign):
			c, i = '-', i+len(minusSign)-1
		default:
			return 0, Text
		}
		buf = append(buf, c)
	}
	v, err := strconv.ParseFloat(string(buf), 64)
	if err != nil {
		return 0, Text
	}
	return v, kind
}

func parseWord(s string) (float64, Kind) {
	switch s {
	case "", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None":
		return math.NaN(), Missing
	}
	word, sign := CutSign(s)
	switch {
	case strings.EqualFold(word, "nan"):
		return math.NaN(), Missing
	case strings.EqualFold(word, "inf"), strings.EqualFold(word, "infinity"):
		return math.Inf(sign), Point
	}
	return 0, Text
}

const minusSign = "\u2212"

// CutSign returns s without its sign, and the sign as 1 or -1.
func CutSign(s string) (string, int) {
	switch {
	case strings.HasPrefix(s, "-"):
		return s[1:], -1
	case strings.HasPrefix(s, "+"):
		return s[1:], 1
	case strings.HasPrefix(s, minusSign):
		return s[len(minusSign):], -1
	}
	return s, 1
}

// StartsAsNumber reports whether a digit comes first, after any sign and decimal mark.
func StartsAsNumber(s string) bool {
	s, _ = CutSign(s)
	return s != "" && (IsDigit(s[0]) || len(s) > 1 && (s[0] == '.' || s[0] == ',') && IsDigit(s[1]))
}

// IsDigit reports whether c is one of 0 to 9.
func IsDigit(c byte) bool { return '0' <= c && c <= '9' }

// SkipBlanks returns s without the spaces and tabs at its start.
func SkipBlanks(s string) string {
	for s != "" && (s[0] == ' ' || s[0] == '\t') {
		s = s[1:]
	}
	return s
}
