package formula

import "math"

type op uint8

const (
	opConstant op = iota
	opName        // not yet bound
	opColumn
	opVariable

	opAdd
	opSub
	opMul
	opDiv
	opNeg
	opPow
	opAtan2
	opExp
	opLog
	opLog10
	opSqrt
	opAbs
	opSin
	opCos
	opTan
	opAsin
	opAcos
	opAtan
	opSinh
	opCosh
	opTanh
	opAsinh
	opAcosh
	opAtanh
	opErf
	opMin
	opMax
	opWhere

	// These are piecewise constant: see [op.isFlat].
	opSign
	opFloor
	opLess
	opLessOrEqual
	opEqual
	opNot
	opAnd
	opOr

	// The rest occur only in derivatives.
	opChain
	opPowSlope
	opHypot
	opAbsSlope
	opAbove
	opCount
)

// isFlat reports whether the derivative by operand number k is zero wherever it exists.
func (o op) isFlat(k int) bool { return opSign <= o && o <= opOr || o == opWhere && k == 0 }

var functions = map[string]op{
	"exp": opExp, "log": opLog, "log10": opLog10, "sqrt": opSqrt, "abs": opAbs,
	"sin": opSin, "cos": opCos, "tan": opTan, "sinh": opSinh, "cosh": opCosh, "tanh": opTanh,
	"asin": opAsin, "acos": opAcos, "atan": opAtan, "atan2": opAtan2,
	"arcsin": opAsin, "arccos": opAcos, "arctan": opAtan, "arctan2": opAtan2,
	"asinh": opAsinh, "acosh": opAcosh, "atanh": opAtanh,
	"arcsinh": opAsinh, "arccosh": opAcosh, "arctanh": opAtanh,
	"erf": opErf, "min": opMin, "max": opMax, "sign": opSign, "floor": opFloor, "where": opWhere,
}

var unary = [opCount]func(float64) float64{
	opExp: math.Exp, opLog: math.Log, opLog10: math.Log10, opSqrt: math.Sqrt, opAbs: math.Abs,
	opSin: math.Sin, opCos: math.Cos, opTan: math.Tan,
	opAsin: math.Asin, opAcos: math.Acos, opAtan: math.Atan,
	opSinh: math.Sinh, opCosh: math.Cosh, opTanh: math.Tanh,
	opAsinh: math.Asinh, opAcosh: math.Acosh, opAtanh: math.Atanh, opErf: math.Erf,
	opSign: sign, opFloor: math.Floor, opNot: not, opAbsSlope: absSlope,
}

var binary = [opCount]func(a, b float64) float64{
	opPow: power, opAtan2: math.Atan2, opHypot: math.Hypot,
	opMin:  func(a, b float64) float64 { return min(a, b) },
	opMax:  func(a, b float64) float64 { return max(a, b) },
	opLess: less, opLessOrEqual: lessOrEqual, opEqual: equal, opAnd: and, opOr: or, opAbove: above,
}

// apply computes one operation for every element of dst.
func apply(o op, dst, a, b, c []float64) {
	a, b, c = a[:len(dst)], b[:len(dst)], c[:len(dst)]
	switch o {
	case opAdd:
		for i := range dst {
			dst[i] = a[i] + b[i]
		}
	case opSub:
		for i := range dst {
			dst[i] = a[i] - b[i]
		}
	case opMul:
		for i := range dst {
			dst[i] = a[i] * b[i]
		}
	case opDiv:
		for i := range dst {
			dst[i] = a[i] / b[i]
		}
	case opNeg:
		for i := range dst {
			dst[i] = -a[i]
		}
	case opChain:
		for i := range dst {
			dst[i] = chain(a[i], b[i])
		}
	case opPowSlope:
		for i := range dst {
			dst[i] = powerSlope(a[i], b[i], c[i])
		}
	case opWhere:
		for i := range dst {
			dst[i] = where(a[i], b[i], c[i])
		}
	default:
		if f := binary[o]; f != nil {
			for i := range dst {
				dst[i] = f(a[i], b[i])
			}
			return
		}
		f := unary[o]
		for i := range dst {
			dst[i] = f(a[i])
		}
	}
}

// chain multiplies two factors of the chain rule: zero times anything is zero.
func chain(a, b float64) float64 {
	product := a * b
	if math.IsNaN(product) && (a == 0 || b == 0) {
		return 0
	}
	return product
}

// power is math.Pow, but quicker for a small whole exponent.
func power(a, b float64) float64 {
	switch b {
	case 2:
		return a * a
	case 3:
		return a * a * a
	case 4:
		return (a * a) * (a * a)
	case -1:
		return 1 / a
	case -2:
		return 1 / a / a
	case -3:
		return 1 / a / a / a
	}
	return math.Pow(a, b)
}

// powerSlope returns b·a^(b−1), given v = a^b. Dividing v by a spares a second
// power, unless v has overflowed or lost digits to underflow.
func powerSlope(a, b, v float64) float64 {
	if size := math.Abs(v); size > 1e-300 && size < 1e300 {
		return chain(b, v/a)
	}
	return chain(b, power(a, b-1))
}

func sign(a float64) float64 {
	switch {
	case a > 0:
		return 1
	case a < 0:
		return -1
	}
	return a
}
