package page

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"
)

// axis places values between 0 and 1.
type axis struct {
	lo, hi float64 // logarithms, if log is set
	log    bool
	Label  string
	Ticks  []tick
}

type tick struct {
	At    float64 // from 0 to 1
	Label string
}

// extent returns the least and the greatest of the finite values above floor.
// If there are none, lo > hi.
func extent(floor float64, series ...[]float64) (lo, hi float64) {
	lo, hi = math.Inf(1), math.Inf(-1)
	for _, values := range series {
		for _, v := range values {
			if !(v > floor && v <= math.MaxFloat64) {
				continue
			}
			if v < lo {
				lo = v
			}
			if v > hi {
				hi = v
			}
		}
	}
	return lo, hi
}

var noFloor = math.Inf(-1)

// widen returns a range that can be divided into steps: not empty, not lost in
// rounding, and far from overflow and underflow.
func widen(lo, hi float64) (float64, float64) {
	const huge, tiny = 1e306, 1e-300
	if lo > hi {
		return 0, 1
	}
	lo, hi = min(max(lo, -huge), huge), min(max(hi, -huge), huge)
	switch size := max(math.Abs(lo), math.Abs(hi)); {
	case size < tiny:
		return -1, 1
	case hi-lo < 1e-11*size:
		return lo - size/10, hi + size/10
	}
	return lo, hi
}

// roundStep returns the least of 1, 2 or 5 times a power of ten that is at least x.
func roundStep(x float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(x))))
	for _, m := range []float64{1, 2, 5} {
		if m*power >= x*(1-1e-9) {
			return m * power
		}
	}
	return 10 * power
}

// tickEvery puts a tick at each multiple of step.
func (a *axis) tickEvery(step float64, label func(float64) string) {
	for k := math.Ceil(a.lo/step - 1e-9); k <= a.hi/step+1e-9; k++ {
		a.Ticks = append(a.Ticks, tick{(k*step - a.lo) / (a.hi - a.lo), label(k * step)})
	}
}

// tickNumbers puts round numbers at least minStep apart, and fewer if they are long.
func (a *axis) tickNumbers(minStep float64) {
	for _, n := range []float64{7, 4, 2.5} {
		step := max(roundStep((a.hi-a.lo)/n), minStep)
		a.Ticks = nil
		a.tickEvery(step, func(v float64) string { return multiple(v, step) })
		if len(a.Ticks)*(a.longestLabel()+1) <= 38 {
			return
		}
	}
}

// longestLabel returns the length of the longest label of a tick.
func (a *axis) longestLabel() (n int) {
	for _, t := range a.Ticks {
		n = max(n, utf8.RuneCountInString(t.Label))
	}
	return n
}

func linearAxis(label string, series ...[]float64) axis {
	lo, hi := widen(extent(noFloor, series...))
	a := axis{lo: lo - (hi-lo)/20, hi: hi + (hi-lo)/20, Label: label}
	a.tickNumbers(0)
	return a
}

// countAxis is for the whole numbers from first to last.
func countAxis(label string, first, last int) axis {
	pad := max(0.5, float64(last-first)/50)
	a := axis{lo: float64(first) - pad, hi: float64(last) + pad, Label: label}
	a.tickNumbers(1)
	return a
}

// fromZero is for counts, whose ticks are at least one apart, and for sizes, with a minStep of 0.
func fromZero(label string, minStep float64, series ...[]float64) axis {
	_, hi := extent(0, series...)
	_, hi = widen(0, max(hi, minStep))
	a := axis{hi: 1.08 * hi, Label: label}
	a.tickNumbers(minStep)
	return a
}

// positiveAxis is logarithmic if the positive values span a factor of 20 or more.
func positiveAxis(label string, series ...[]float64) axis {
	lo, hi := extent(0, series...)
	if lo > hi || hi/lo < 20 {
		return linearAxis(label, series...)
	}
	return logAxis(label, series...)
}

// logAxis covers whole decades, and has room below them for zeros.
func logAxis(label string, series ...[]float64) axis {
	lo, hi := extent(0, series...)
	if lo > hi {
		lo, hi = 1e-16, 1
	}
	lo = math.Floor(math.Log10(lo))
	hi = max(math.Ceil(math.Log10(hi)), lo+1)
	pad := (hi - lo) / 25
	a := axis{lo: lo - pad, hi: hi + pad, log: true, Label: label}
	a.tickEvery(max(1, roundStep((hi-lo)/8)), func(v float64) string { return "10" + superscript(int(v)) })
	return a
}

// place returns where v lies. What is off the scale, such as zero on a
// logarithmic one, lies on the edge. NaN stays NaN.
func (a *axis) place(v float64) float64 {
	if a.log {
		v = math.Log10(max(v, 0))
	}
	return min(max(a.fraction(v), 0), 1)
}

func (a *axis) fraction(v float64) float64 { return (v - a.lo) / (a.hi - a.lo) }

// multiple writes a multiple of step with just the digits that tell it from the next.
func multiple(v, step float64) string {
	if v == 0 {
		return "0"
	}
	return number(v, int(math.Floor(math.Log10(math.Abs(v))+1e-9)-math.Floor(math.Log10(step)+1e-9))+1)
}

// number writes v to some significant digits, as it would be printed in a paper.
func number(v float64, digits int) string {
	if v == 0 {
		return "0"
	}
	text := strconv.FormatFloat(v, 'e', digits-1, 64)
	mantissa, exponent, _ := strings.Cut(text, "e")
	if power, err := strconv.Atoi(exponent); err == nil {
		if power < -4 || power > 5 {
			if strings.Contains(mantissa, ".") {
				mantissa = strings.TrimRight(strings.TrimRight(mantissa, "0"), ".")
			}
			text = mantissa + "×10" + superscript(power)
		} else {
			text = strconv.FormatFloat(v, 'f', max(0, digits-1-power), 64)
		}
	}
	return strings.Replace(text, "-", "−", 1)
}

func superscript(n int) string {
	return strings.Map(func(r rune) rune {
		if r == '-' {
			return '⁻'
		}
		return []rune("⁰¹²³⁴⁵⁶⁷⁸⁹")[r-'0']
	}, strconv.Itoa(n))
}

func withUnits(label, units string) string {
	if label == "" || units == "" {
		return label + units
	}
	return label + " (" + units + ")"
}
