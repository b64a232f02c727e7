package entrywise

import "math"

// A table has 2^pieceBits cubic pieces for each doubling of the squared distance, from
// 2^leastPower to 2^mostPower. The pieces shrink towards zero, where a correlation need not
// be smooth, and the bits of a float64 index them with no root and no logarithm.
const (
	pieceBits             = 5
	leastPower, mostPower = -64, 12

	fractionBits = 52 - pieceBits
	firstPiece   = (1023 + leastPower) << pieceBits
	pieces       = (mostPower - leastPower) << pieceBits
)

// Table is a correlation function, to about 1e-9. It is zero beyond 64 lengths.
type Table [pieces + 2][4]float64 // the first is for what is nearer than any piece, the last for what is farther

// NewTable tabulates a function of the distance in lengths, which is 1 at 0.
func NewTable(correlation func(s float64) float64) *Table {
	t := &Table{{1}}
	for k := range uint64(pieces) {
		from, to := math.Float64frombits((firstPiece+k)<<fractionBits), math.Float64frombits((firstPiece+k+1)<<fractionBits)
		var f [4]float64
		for i := range f {
			f[i] = correlation(math.Sqrt(from + (to-from)*float64(i)/3))
		}
		// Newton's forward differences, in powers of the fraction of the piece.
		d1, d2, d3 := f[1]-f[0], f[2]-2*f[1]+f[0], f[3]-3*f[2]+3*f[1]-f[0]
		t[k+1] = [4]float64{f[0], 3*d1 - 1.5*d2 + d3, 4.5 * (d2 - d3), 4.5 * d3}
	}
	return t
}

// At returns the correlation at a squared distance.
func (t *Table) At(squared float64) float64 {
	bits := int64(math.Float64bits(squared))
	c := &t[min(max(bits>>fractionBits-(firstPiece-1), 0), pieces+1)]
	u := float64(bits&(1<<fractionBits-1)) / (1 << fractionBits)
	return c[0] + u*(c[1]+u*(c[2]+u*c[3]))
}

// Matern returns the Matérn function of a smoothness ν of 1/2 or more.
func Matern(nu float64) func(s float64) float64 {
	return mixture(nu, func(u float64) float64 { return math.Pow(u, nu) })
}

// Lattice returns the Matérn function of smoothness 1 as second differences give it, on square
// cells of a side h, in lengths, and averaged over directions. They take k² to be k² − h²k⁴/16, which
// adds (h²/8)·k⁴/(1 + k²)³ to the spectrum 1/(1 + k²)². The part of that which falls as 1/k² is cut
// off so that adjacent nodes get the correlation that they have on the lattice.
func Lattice(h float64) func(s float64) float64 {
	const cutOff = 0.304 // in cells
	h = min(h, 1)        // the expansion does not hold for larger cells
	return mixture(1, func(u float64) float64 {
		return u + h*h/16*(u*u-4*u+2*math.Exp(-cutOff*cutOff*h*h/(4*u)))
	})
}

// mixture returns ∫ exp(−s²/4u)·weight(u)·exp(−u) du/u, scaled to 1 at s = 0, for a weight that falls to
// zero with u at least as fast as a power. The trapezoidal rule in log u converges exponentially.
func mixture(power float64, weight func(u float64) float64) func(s float64) float64 {
	const step, negligible, last = 0.25, -25, 4.5
	var weights, rates []float64
	total := 0.0
	for t := negligible / power; t < last; t += step {
		u := math.Exp(t)
		w := weight(u) * math.Exp(-u)
		weights, rates, total = append(weights, w), append(rates, 1/(4*u)), total+w
	}
	return func(s float64) (c float64) {
		for k, w := range weights {
			c += w * math.Exp(-s*s*rates[k])
		}
		return c / total
	}
}
