package formula

import "math"

// truth is the value of a comparison of a with b: 1, 0, or NaN if either is NaN.
func truth(holds bool, a, b float64) float64 {
	switch {
	case holds:
		return 1
	case math.IsNaN(a) || math.IsNaN(b):
		return math.NaN()
	}
	return 0
}

func less(a, b float64) float64        { return truth(a < b, a, b) }
func lessOrEqual(a, b float64) float64 { return truth(a <= b, a, b) }
func equal(a, b float64) float64       { return truth(a == b, a, b) }
func not(a float64) float64            { return equal(a, 0) }

// and and or follow Kleene's three-valued logic, with NaN for unknown.
func and(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return not(truth(false, a, b))
}

func or(a, b float64) float64 { return not(and(not(a), not(b))) }

func where(condition, a, b float64) float64 {
	switch {
	case math.IsNaN(condition):
		return condition
	case condition != 0:
		return a
	}
	return b
}

// above is the derivative of max(a, b) by a. It is NaN at a tie, as absSlope is at 0,
// which leaves that row to [machine.oneSided].
func above(a, b float64) float64 {
	if a == b {
		return math.NaN()
	}
	return less(b, a)
}

func absSlope(a float64) float64 { return 2*above(a, 0) - 1 }
