package yamldoc

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Numbers are read from their text, quoted or not, and always in decimal:
// yaml.v3 would take 010 for 8.
var decimal = regexp.MustCompile(`^[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eEdD][-+]?\d+)?$`)

var plainDigits = strings.NewReplacer("_", "", "d", "e", "D", "e")

func parseNumber(text string) (float64, bool) {
	text = strings.TrimSpace(text)
	switch strings.ToLower(text) {
	case ".nan":
		return math.NaN(), true
	case ".inf", "+.inf":
		return math.Inf(1), true
	case "-.inf":
		return math.Inf(-1), true
	}
	if !decimal.MatchString(text) {
		return 0, false
	}
	x, _ := strconv.ParseFloat(plainDigits.Replace(text), 64) // infinite if out of range
	return x, true
}

// IsNumber reports whether the value is written as a number.
func (v Value) IsNumber() bool {
	if !v.IsScalar() {
		return false
	}
	_, ok := parseNumber(v.node.text)
	return ok
}

// Number returns a finite number for which valid holds. what describes those.
func (v Value) Number(what string, valid func(float64) bool) float64 {
	if !v.Given() {
		return 0
	}
	if x, ok := parseNumber(v.node.text); ok && numeric.Finite(x) && valid(x) {
		return x
	}
	v.Expected(what)
	return 0
}

// Float returns any finite number.
func (v Value) Float() float64 {
	return v.Number("a finite number", func(float64) bool { return true })
}

// FloatOrMissing is Float, but returns NaN for null and for .nan or NaN.
func (v Value) FloatOrMissing() float64 {
	if !v.Given() || strings.EqualFold(strings.TrimPrefix(v.node.text, "."), "nan") {
		return math.NaN()
	}
	return v.Float()
}

// IsExtended reports whether the value is a number, or infinity in any usual spelling.
func (v Value) IsExtended() bool {
	_, ok := v.extended()
	return ok
}

// Extended is FloatOrMissing, but also takes infinities.
func (v Value) Extended() float64 {
	if x, ok := v.extended(); ok {
		return x
	}
	return v.FloatOrMissing()
}

func (v Value) extended() (float64, bool) {
	if !v.IsScalar() {
		return 0, false
	}
	if x, err := strconv.ParseFloat(v.node.text, 64); err == nil && math.IsInf(x, 0) {
		return x, true
	}
	return parseNumber(v.node.text)
}

// Positive returns a number above zero.
func (v Value) Positive() float64 {
	return v.Number("a positive number", func(x float64) bool { return x > 0 })
}

// Int returns a whole number from least to most, which may be written as 1e6.
func (v Value) Int(least, most int) int {
	return int(v.Number(fmt.Sprintf("a whole number from %d to %d", least, most), func(x float64) bool {
		return x == math.Trunc(x) && x >= float64(least) && x <= float64(most)
	}))
}

// Text returns a scalar as it was written, which must not be empty. what describes it.
func (v Value) Text(what string) string {
	if v.IsScalar() && v.node.text != "" {
		return v.node.text
	}
	if v.Given() {
		v.Expected(what)
	}
	return ""
}

// Word returns one of the known words.
func (v Value) Word(known ...string) string {
	word := v.Text("one of " + strings.Join(known, ", "))
	if word != "" && !slices.Contains(known, word) {
		v.Failf("unknown value %q%s", shorten(word), choices(word, known))
		return ""
	}
	return word
}

// Bool returns true or false, in the spellings of YAML 1.1 too.
func (v Value) Bool() bool {
	const what = "true or false"
	switch strings.ToLower(v.Text(what)) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off", "":
	default:
		v.Expected(what)
	}
	return false
}

// Any returns the value as a map[string]any, []any, string, bool, int, float64
// or nil, for a reader that knows better what it should be. A whole number is an int,
// unless it is written with a point.
func (v Value) Any() any {
	switch {
	case v.IsMap():
		m := map[string]any{}
		v.Each(func(name string, value Value) { m[name] = value.Any() })
		return m
	case v.IsList():
		list := make([]any, len(v.node.items))
		for i, n := range v.node.items {
			list[i] = v.child(itemKey(v.Key, i), n).Any()
		}
		return list
	case !v.IsScalar():
		return nil
	case v.node.tag == "!!bool":
		return v.Bool()
	case v.node.tag == "!!int" || v.node.tag == "!!float":
		if i, err := strconv.Atoi(v.node.text); err == nil {
			return i
		}
		x := v.Float()
		if !strings.Contains(v.node.text, ".") && x == math.Trunc(x) && math.Abs(x) <= min(1<<53, math.MaxInt) {
			return int(x) // a size is often written as 1e6
		}
		return x
	}
	return v.node.text
}
