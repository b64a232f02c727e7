package main

import (
	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

// elementwise runs body over n elements. If there is a result, it is the total of
// what body adds to sum, of which there are four to hide the latency.
func elementwise(n reg.Register, result bool, body func(w width, get getter, put putter, sum reg.VecVirtual)) {
	i := counter()
	var sums [4]reg.VecVirtual
	if result {
		sums = [...]reg.VecVirtual{avx2.zero(), avx2.zero(), avx2.zero(), avx2.zero()}
	}
	once := func(w width, k int) {
		body(w,
			func(x reg.Register) reg.VecVirtual { return w.load(double, at(x, i, double, k*int(w))) },
			func(v reg.VecVirtual, x reg.Register) { w.move(v, at(x, i, double, k*int(w))) },
			sums[k])
	}
	loop(i, n, len(sums)*int(avx2), func() {
		for k := range sums {
			once(avx2, k)
		}
	})
	loop(i, n, int(avx2), func() { once(avx2, 0) })
	if result {
		VADDPD(sums[1], sums[0], sums[0])
		VADDPD(sums[3], sums[2], sums[2])
		VADDPD(sums[2], sums[0], sums[0])
		avx2.fold(sums[0], VADDPD)
	}
	loop(i, n, 1, func() { once(scalar, 0) })
	if result {
		VMOVSD(sums[0].AsX(), address(ReturnIndex(0)))
	}
	finish()
}

type (
	getter = func(reg.Register) reg.VecVirtual
	putter = func(reg.VecVirtual, reg.Register)
)

func vectorLoops() {
	text("dotAVX2", "func(x, y []float64) float64")
	x, y := base("x"), base("y")
	elementwise(length("x"), true, func(w width, get getter, _ putter, sum reg.VecVirtual) {
		w.fma(get(x), get(y), sum)
	})

	text("axpyAVX2", "func(alpha float64, x, y []float64)")
	x, y, alpha := base("x"), base("y"), avx2.broadcast(address(Param("alpha")))
	elementwise(length("x"), false, func(w width, get getter, put putter, _ reg.VecVirtual) {
		v := get(y)
		w.fma(get(x), alpha, v)
		put(v, y)
	})

	text("xpbyAVX2", "func(x []float64, beta float64, y []float64)")
	x, y, beta := base("x"), base("y"), avx2.broadcast(address(Param("beta")))
	elementwise(length("x"), false, func(w width, get getter, put putter, _ reg.VecVirtual) {
		v := get(x)
		w.fma(get(y), beta, v)
		put(v, y)
	})

	text("squaresAVX2", "func(weight, x []float64) float64")
	weight, x := base("weight"), base("x")
	elementwise(length("x"), true, func(w width, get getter, _ putter, sum reg.VecVirtual) {
		v, weighted := get(x), get(weight)
		VMULPD(v, weighted, weighted)
		w.fma(v, weighted, sum)
	})

	text("scaleAVX2", "func(z, weight, x []float64) float64")
	z, weight, x := base("z"), base("weight"), base("x")
	elementwise(length("x"), true, func(w width, get getter, put putter, sum reg.VecVirtual) {
		v, weighted := get(x), get(weight)
		VMULPD(v, weighted, weighted)
		put(weighted, z)
		w.fma(v, weighted, sum)
	})

	text("stepAVX2", "func(alpha float64, p, c, x, r []float64) float64")
	p, c, x, r := base("p"), base("c"), base("x"), base("r")
	alpha, minusAlpha := avx2.broadcast(address(Param("alpha"))), avx2.zero()
	VSUBPD(alpha, minusAlpha, minusAlpha)
	elementwise(length("p"), true, func(w width, get getter, put putter, sum reg.VecVirtual) {
		xi, ri := get(x), get(r)
		w.fma(get(p), alpha, xi)
		w.fma(get(c), minusAlpha, ri)
		put(xi, x)
		put(ri, r)
		w.fma(ri, ri, sum)
	})
}
