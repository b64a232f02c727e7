package main

import (
	"fmt"
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// constant returns these bits in every lane.
func constant(bits uint64) reg.VecVirtual {
	g, v := GP64(), YMM()
	MOVQ(U64(bits), g)
	VMOVQ(g, v.AsX())
	VBROADCASTSD(v.AsX(), v)
	return v
}

// The scalar tails below use packed instructions, whose other lanes hold zeros.

func round(f format) {
	text(fmt.Sprint("round", f.name, avx2), fmt.Sprintf("func(dst []%s, e, a, c, inverse []float64, r float64)", f.goType))
	dst, e, a, c, inverse := base("dst"), base("e"), base("a"), base("c"), base("inverse")
	r, over := avx2.broadcast(address(Param("r"))), constant(math.Float64bits(1))
	VDIVPD(r, over, over)
	j, n := counter(), length("a")
	for _, w := range []width{avx2, scalar} {
		loop(j, n, int(w), func() {
			get := func(x reg.Register) reg.VecVirtual { return w.load(double, at(x, j, double, 0)) }
			v, t, narrow := get(a), w.register(), XMM()
			VMULPD(v, w.view(over), t)
			VMULPD(get(inverse), t, t)
			if w == scalar {
				VCVTPD2PSX(t, narrow)
			} else {
				VCVTPD2PSY(t, narrow)
			}
			if f == half {
				const toNearest = 0
				VCVTPS2PH(U8(toNearest), narrow, narrow)
			}
			switch to := at(dst, j, f, 0); int(w) * f.size {
			case 2:
				VPEXTRW(U8(0), narrow, to)
			case 4:
				VMOVSS(narrow, to)
			case 8:
				VMOVQ(narrow, to)
			default:
				VMOVUPS(narrow, to)
			}
			if f == half {
				VCVTPH2PS(narrow, narrow)
			}
			VCVTPS2PD(narrow, t)
			VMULPD(get(c), t, t)
			VMULPD(w.view(r), t, t)
			VSUBPD(v, t, t)
			w.move(t, at(e, j, double, 0))
		})
	}
	finish()
}

func tally() {
	text("tallyAVX2", "func(a, weight []float64, factor float64, sums []float64) (sum, squares, largest float64)")
	a, weight, sums := base("a"), base("weight"), base("sums")
	factor, magnitude := avx2.broadcast(address(Param("factor"))), constant(math.MaxInt64)
	sum, squares, largest := avx2.zero(), avx2.zero(), avx2.zero()
	j, n := counter(), length("a")
	for _, w := range []width{avx2, scalar} {
		loop(j, n, int(w), func() {
			v, column := w.load(double, at(a, j, double, 0)), w.load(double, at(sums, j, double, 0))
			VANDPD(w.view(magnitude), v, v)
			VMULPD(w.load(double, at(weight, j, double, 0)), v, v)
			VMULPD(w.view(factor), v, v)
			VADDPD(v, column, column)
			w.move(column, at(sums, j, double, 0))
			VADDPD(v, w.view(sum), w.view(sum))
			VMAXPD(v, w.view(largest), w.view(largest))
			w.fma(v, v, squares)
		})
		if w == avx2 {
			w.fold(sum, VADDPD)
			w.fold(squares, VADDPD)
			w.fold(largest, VMAXPD)
		}
	}
	for k, v := range []reg.VecVirtual{sum, squares, largest} {
		VMOVSD(v.AsX(), address(ReturnIndex(k)))
	}
	finish()
}
