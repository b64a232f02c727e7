package dataio

import (
	"math"
	"strconv"
	"strings"
)

// cellKind says what a cell or token holds.
type cellKind int

const (
	textCell    cellKind = iota
	missingCell          // empty, NA or NaN
	numberCell           // a number with a decimal point, or with no mark
	commaCell            // a number with a decimal comma
)

func (k cellKind) numeric() bool { return k >= numberCell }

// parseNumber reads a trimmed cell. It allocates nothing for a number of ordinary length.
func parseNumber(s string) (float64, cellKind) {
	if v, n := scanDecimal(s); n > 0 && n == len(s) {
		return v, numberCell
	}
	if len(s) > maxNumber {
		return 0, textCell
	}
	if !startsAsNumber(s) {
		return parseWord(s)
	}
	// strconv knows neither Fortran's exponents, decimal commas nor the
	// typographic minus, and takes hexadecimal, which data never mean.
	kind, buf := numberCell, make([]byte, 0, 32)
	for i := 0; i < len(s); i++ {
		c := s[i]
		switch {
		case isDigit(c), c == '.', c == '-', c == '+', c == 'e', c == 'E':
		case c == 'd', c == 'D':
			c = 'e'
		case c == ',' && i+1 < len(s):
			c, kind = '.', commaCell
		case strings.HasPrefix(s[i:], minusSign):
			c, i = '-', i+len(minusSign)-1
		default:
			return 0, textCell
		}
		buf = append(buf, c)
	}
	v, err := strconv.ParseFloat(string(buf), 64)
	if err != nil {
		return 0, textCell
	}
	return v, kind
}

func parseWord(s string) (float64, cellKind) {
	switch s {
	case "", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None":
		return math.NaN(), missingCell
	}
	word, sign := cutSign(s)
	switch {
	case strings.EqualFold(word, "nan"):
		return math.NaN(), missingCell
	case strings.EqualFold(word, "inf"), strings.EqualFold(word, "infinity"):
		return math.Inf(sign), numberCell
	}
	return 0, textCell
}

const minusSign = "\u2212"

func cutSign(s string) (string, int) {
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

func startsAsNumber(s string) bool {
	s, _ = cutSign(s)
	return s != "" && (isDigit(s[0]) || len(s) > 1 && (s[0] == '.' || s[0] == ',') && isDigit(s[1]))
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// maybeThousands reports whether the mark in a number could group thousands as
// well as start the decimals, as in 1,234 or 12.500.
func maybeThousands(s string) bool {
	s, _ = cutSign(s)
	i := strings.IndexAny(s, ".,")
	return 1 <= i && i <= 3 && s[0] != '0' && len(s) == i+4 && isDigit(s[i+1]) && isDigit(s[i+2]) && isDigit(s[i+3])
}
