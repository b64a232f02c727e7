package program

import (
	"regexp"
	"strconv"
	"strings"
)

// numberPattern has a repeat count, digits, and an exponent. Fortran drops the letter of an
// exponent of three digits, and a full column leaves no space before a minus sign.
var numberPattern = regexp.MustCompile(`^(?:(\d{1,8})\*)?([+-]?(?:\d+\.?\d*|\.\d+))(?:[eEdDqQ]([+-]?\d+))?`)

var bareExponent = regexp.MustCompile(`^[+-]\d{3}(?:$|-)`)

// maxNumbers keeps a repeat count from exhausting memory.
const maxNumbers = 100_000_000

// Numbers reads text that holds nothing but numbers, any count to a line, in the spellings of
// Fortran too: 1.5D+02, 0.15-101, 3*0.0 and 1.25-3.50. It returns nil for any other text.
func Numbers(text string) (values []float64) {
	for word := range strings.FieldsSeq(text) {
		word = strings.TrimSuffix(word, ",")
		if v, err := strconv.ParseFloat(word, 64); err == nil && !strings.ContainsAny(word, "xX_") {
			values = append(values, v)
			continue
		}
		for first := true; first || word != ""; first = false {
			v, count, rest := cutNumber(word)
			// Only digits with a point, after a minus, are sure to be a number of their own.
			if count == 0 || len(values)+count > maxNumbers || !first && (word[0] != '-' || !strings.Contains(word[:len(word)-len(rest)], ".")) {
				return nil
			}
			for range count {
				values = append(values, v)
			}
			word = rest
		}
	}
	return values
}

// cutNumber reads the number that a word starts with. The count is 0 if there is none.
func cutNumber(word string) (v float64, count int, rest string) {
	parts := numberPattern.FindStringSubmatch(word)
	if parts == nil {
		return 0, 0, word
	}
	repeat, digits, exponent, rest := parts[1], parts[2], parts[3], word[len(parts[0]):]
	if exponent == "" && strings.Contains(digits, ".") && bareExponent.MatchString(rest) {
		exponent, rest = rest[:4], rest[4:]
	}
	if exponent != "" {
		digits += "e" + exponent
	}
	v, err := strconv.ParseFloat(digits, 64)
	if count = 1; err == nil && repeat != "" {
		count, err = strconv.Atoi(repeat)
	}
	if err != nil {
		return 0, 0, word
	}
	return v, count, rest
}
