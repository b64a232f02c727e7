package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// short writes a number for a reader.
func short(v number) string {
	switch x := float64(v); {
	case math.IsNaN(x):
		return "unknown"
	case math.Abs(x) >= 1e4 && math.Abs(x) < 1e9:
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.4g", v)
}

// matchDigits writes a standard error to two significant digits, and its value to the same decimal
// place, though to no more than 15 digits. If the error is zero or not finite, the value gets ten digits.
func matchDigits(value, standardError float64) (valueText, errorText string) {
	if !(standardError > 0) || !numeric.Finite(standardError) || !numeric.Finite(value) {
		return fmt.Sprintf("%.10g", value), fmt.Sprintf("%.2g", standardError)
	}
	errorText = fmt.Sprintf("%.1e", standardError)
	place, size := exponent(errorText)-1, exponent(fmt.Sprintf("%.14e", max(math.Abs(value), standardError)))
	if size-place >= 15 {
		return fmt.Sprintf("%.15g", value), errorText
	}
	unit := math.Pow10(place)
	value = math.Round(value/unit)*unit + 0 // adding 0 turns −0 into 0
	if size < -4 || place > 3 || place < -12 {
		if value == 0 {
			return "0", errorText
		}
		return fmt.Sprintf("%.*e", exponent(fmt.Sprintf("%.14e", value))-place, value), errorText
	}
	rounded, _ := strconv.ParseFloat(errorText, 64)
	return fmt.Sprintf("%.*f", max(-place, 0), value), fmt.Sprintf("%.*f", max(-place, 0), rounded)
}

// exponent returns that of a finite number in the format %e.
func exponent(text string) int {
	_, power, _ := strings.Cut(text, "e")
	n, _ := strconv.Atoi(power)
	return n
}
