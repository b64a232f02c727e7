//go:build unix

package main

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

// missingLine returns the first line of a quotation that is not among the lines printed,
// in order, or "" if all are. Spaces do not count, and "..." stands for any text. A number
// with a decimal point may be rounded, and may be out by one in its last digit.
func missingLine(quoted, printed string) string {
	rest := strings.Split(printed, "\n")
	for line := range strings.SplitSeq(quoted, "\n") {
		want := token.FindAllString(line, -1)
		if len(want) == 0 || strings.TrimSpace(line) == "..." {
			continue
		}
		for len(rest) > 0 && !tokensMatch(want, token.FindAllString(rest[0], -1)) {
			rest = rest[1:]
		}
		if len(rest) == 0 {
			return line
		}
		rest = rest[1:]
	}
	return ""
}

// token matches an ellipsis, a number, a word, or any other character but a space.
var token = regexp.MustCompile(`\.\.\.|-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|\pL+|\S`)

func tokensMatch(want, got []string) bool {
	switch {
	case len(want) == 0:
		return len(got) == 0
	case want[0] == "...":
		return tokensMatch(want[1:], got) || len(got) > 0 && tokensMatch(want, got[1:])
	default:
		return len(got) > 0 && sameFigure(want[0], got[0]) && tokensMatch(want[1:], got[1:])
	}
}

func sameFigure(want, got string) bool {
	_, decimals, _ := strings.Cut(want, ".")
	a, errA := strconv.ParseFloat(want, 64)
	b, errB := strconv.ParseFloat(got, 64)
	if errA != nil || errB != nil || decimals == "" || strings.Contains(decimals, "e") {
		return want == got
	}
	return math.Abs(a-b) < 1.5*math.Pow10(-len(decimals))
}

func TestAQuotationMustMatchWhatWasPrinted(t *testing.T) {
	const printed = "Converged after 3 steps.\n\ncost   12.347   -0.5\nused   539\n"
	for quoted, matches := range map[string]bool{
		"cost 12.35 -0.50\nused 539":   true,
		"Converged ...\n...\nused ...": true,
		"cost 12.34 ...":               true,
		"cost 12.33 ...":               false,
		"cost ... 0.5":                 false,
		"cost 12.35":                   false,
		"used 540":                     false,
		"used 53...":                   false,
		"Stalled ...":                  false,
		"used 539\ncost ...":           false,
		"used 539\nused 539":           false,
	} {
		if line := missingLine(quoted, printed); (line == "") != matches {
			t.Errorf("%q: the line missed is %q, but it should match: %v", quoted, line, matches)
		}
	}
}
