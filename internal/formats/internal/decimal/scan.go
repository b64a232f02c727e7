package decimal

import (
	"math"
	"math/bits"
	"strconv"
)

// maxNumber is more characters than any float64 has when written out exactly.
const maxNumber = 2000

// exactPowers are the powers of ten that a float64 holds exactly.
var exactPowers = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

// Scan reads a number such as -1.5e3 at the start of s, correctly rounded.
// It returns its length, or 0 if there is none.
func Scan(s string) (v float64, n int) {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		n++
	}
	first := n
	mantissa, n := scanDigits(s, n, 0)
	digits, exponent := n-first, 0
	if n < len(s) && s[n] == '.' {
		first = n + 1
		mantissa, n = scanManyDigits(s, first, mantissa)
		digits, exponent = digits+n-first, first-n
	}
	if digits == 0 || digits > maxNumber {
		return 0, 0
	}
	if n+1 < len(s) && s[n]|0x20 == 'e' {
		sign := s[n+1]
		if first = n + 1; sign == '-' || sign == '+' {
			first++
		}
		var power uint64
		if power, n = scanDigits(s, first, 0); n == first || n > first+5 {
			return 0, 0
		} else if sign == '-' {
			power = -power
		}
		exponent += int(power)
	}
	exact := digits <= 19 // or the mantissa may have overflowed
	switch {
	case exact && mantissa <= 1<<53 && max(exponent, -exponent) < len(exactPowers):
		// With both operands exact, one operation rounds correctly.
		if v = float64(int64(mantissa)); exponent < 0 {
			v /= exactPowers[-exponent]
		} else {
			v *= exactPowers[exponent]
		}
	case exact && mantissa > 0 && exponent <= 0 && -exponent < len(powersOfFive):
		v = divideByPower(mantissa, -exponent)
	default:
		v, err := strconv.ParseFloat(s[:n], 64)
		if err != nil {
			return 0, 0
		}
		return v, n
	}
	if s[0] == '-' {
		v = -v
	}
	return v, n
}

// powersOfFive are those that fit in 64 bits.
var powersOfFive = func() (powers [28]uint64) {
	powers[0] = 1
	for k := range powers[1:] {
		powers[k+1] = 5 * powers[k]
	}
	return powers
}()

// divideByPower returns m / 10^k, which is m / 5^k / 2^k, correctly rounded.
func divideByPower(m uint64, k int) float64 {
	up, down := bits.LeadingZeros64(m), bits.LeadingZeros64(powersOfFive[k])
	m <<= up
	// The quotient has 62 or 63 bits. The last one records a remainder, to break a tie.
	q, r := bits.Div64(m>>2, m<<62, powersOfFive[k]<<down)
	q |= min(r, 1)
	const bias = 1023
	return float64(int64(q)) * math.Float64frombits(uint64(bias+down-up-62-k)<<52)
}

// Ones has a 1 in each byte.
const Ones = 0x0101010101010101

// EightBytes returns the start of s as a word, with the first byte lowest.
func EightBytes(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// scanDigits appends the digits from s[i] on to a whole number, and returns where they end.
func scanDigits(s string, i int, whole uint64) (uint64, int) {
	for ; i < len(s) && s[i]-'0' <= 9; i++ {
		whole = 10*whole + uint64(s[i]-'0')
	}
	return whole, i
}

// scanManyDigits is scanDigits, eight at a time while they last.
func scanManyDigits(s string, i int, whole uint64) (uint64, int) {
	for ; i+8 <= len(s); i += 8 {
		w := EightBytes(s[i:]) ^ Ones*'0'
		if (w|(w+Ones*6))&(Ones*0xf0) != 0 {
			break
		}
		// Neighbours are joined into numbers of two digits, then four, then eight.
		w = (w*10 + w>>8) & 0x00ff00ff00ff00ff
		w = (w*100 + w>>16) & 0x0000ffff0000ffff
		whole = whole*1e8 + (w*10000+w>>32)&0xffffffff
	}
	return scanDigits(s, i, whole)
}
