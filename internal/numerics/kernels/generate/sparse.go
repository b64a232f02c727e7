package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// index is the size of a row start or a column number.
var index = format{size: 4}

// sparse takes the entries of a row four at a time. It picks the elements of the
// vectors by plain loads, since gather instructions are slow on many processors.
func sparse(f format, m mode) {
	text(fmt.Sprint("sparse", m.name, f.name, avx2),
		fmt.Sprintf("func(start, column []int32, a []%s, x, y []float64, first, lo int)", f.goType))
	start, column, a, x, y := base("start"), base("column"), base("a"), base("x"), base("y")
	i, last, lo := Load(Param("first"), GP64()), length("start"), Load(Param("lo"), GP64())
	LEAQ(Mem{Base: last, Index: i, Scale: 1, Disp: -1}, last)

	// Shift start and y so that they take the numbers of rows and columns.
	NEGQ(lo)
	LEAQ(at(y, lo, double, 0), y)
	MOVQ(i, lo)
	NEGQ(lo)
	LEAQ(at(start, lo, index, 0), start)

	loop(i, last, 1, func() {
		k, end, sum, c := GP64(), GP64(), avx2.zero(), YMM()
		MOVLQSX(at(start, i, index, 0), k)
		MOVLQSX(at(start, i, index, 1), end)
		if m.scatters {
			VBROADCASTSD(at(x, i, double, 0), c)
		}
		if m == mirror {
			DECQ(end)
			scalar.fma(scalar.load(f, at(a, end, f, 0)), c, sum)
		}
		columnAt := func(offset int) reg.Register {
			j := GP64()
			MOVLQSX(at(column, k, index, offset), j)
			return j
		}
		// pair does two entries, whose values are in v.
		pair := func(offset int, v reg.Register) (xs reg.VecVirtual) {
			j0, j1 := columnAt(offset), columnAt(offset+1)
			pick := func(from reg.Register) reg.VecVirtual {
				both := YMM()
				VMOVSD(at(from, j0, double, 0), both.AsX())
				VMOVHPD(at(from, j1, double, 0), both.AsX(), both.AsX())
				return both
			}
			if m.scatters {
				ys := pick(y).AsX()
				VFMADD231PD(v, c.AsX(), ys)
				VMOVSD(ys, at(y, j0, double, 0))
				VMOVHPD(ys, at(y, j1, double, 0))
			}
			if m.gathers {
				xs = pick(x)
			}
			return xs
		}
		loop(k, end, 4, func() {
			v, upper := avx2.load(f, at(a, k, f, 0)), XMM()
			if m.scatters {
				VEXTRACTF128(U8(1), v, upper)
			}
			low, high := pair(0, v.AsX()), pair(2, upper)
			if m.gathers {
				VINSERTF128(U8(1), high.AsX(), low, low)
				avx2.fma(v, low, sum)
			}
		})
		if m.gathers {
			avx2.fold(sum, VADDPD)
		}
		loop(k, end, 1, func() {
			v, j := scalar.load(f, at(a, k, f, 0)), columnAt(0)
			if m.gathers {
				scalar.fma(at(x, j, double, 0), v, sum)
			}
			if m.scatters {
				VFMADD213SD(at(y, j, double, 0), c.AsX(), v)
				VMOVSD(v, at(y, j, double, 0))
			}
		})
		if m == mirror {
			VADDSD(at(y, i, double, 0), sum.AsX(), sum.AsX())
		}
		if m.gathers {
			VMOVSD(sum.AsX(), at(y, i, double, 0))
		}
	})
	finish()
}
