package formats

import (
	"math"

	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
)

// Rounding bounds how far a value x lies from the decimal that it stands for, by Relative·|x| + Absolute.
// It is zero for the nearest double.
type Rounding struct{ Relative, Absolute float64 }

// The unit roundoffs of half, single and double precision.
const half, single, double = 0x1p-11, 0x1p-24, 0x1p-53

// RoundingOf returns that of numbers stored in this form.
func RoundingOf(e dtype.Element) Rounding {
	if e.Kind != 'f' {
		return Rounding{}
	}
	return Rounding{Relative: map[int]float64{2: half, 4: single}[e.Size]}
}

// Converted returns the rounding of scale·x + offset, where scale and offset have the rounding given.
func (r Rounding) Converted(scale, offset float64, theirs Rounding) Rounding {
	relative := r.Relative + theirs.Relative + 4*double // for the two decimals, the product and the sum
	return Rounding{relative, math.Abs(scale)*r.Absolute + 2*relative*math.Abs(offset)}
}

// Or returns a rounding that holds for both.
func (r Rounding) Or(other Rounding) Rounding {
	return Rounding{max(r.Relative, other.Relative), max(r.Absolute, other.Absolute)}
}

// Explains reports whether x may stand for the decimal.
func (r Rounding) Explains(x, decimal float64) bool {
	return math.Abs(x-decimal) <= r.Relative*math.Abs(x)+r.Absolute
}
