package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/gotypes"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	band      = 6 // as in package kernels
	cacheLine = 64
	ahead     = 384 // bytes by which a row is prefetched
)

// address returns where an argument or a result is on the stack.
func address(c gotypes.Component) Mem {
	b, err := c.Resolve()
	if err != nil {
		panic(err)
	}
	return b.Addr
}

func dense(f format, m mode, w width) {
	text(fmt.Sprint("dense", m.name, f.name, w),
		fmt.Sprintf("func(rows [%d][]%s, c [%[1]d]float64, x, y []float64) (sums [%[1]d]float64)", band, f.goType))
	var rows [band]reg.Register
	var c, sums [band]reg.VecVirtual
	for k := range band {
		rows[k], sums[k] = Load(Param("rows").Index(k).Base(), GP64()), w.zero()
		if m.scatters {
			c[k] = w.broadcast(address(Param("c").Index(k)))
		}
	}
	x, y, j := base("x"), base("y"), counter()
	n := Load(Param("rows").Index(0).Len(), GP64())

	columns := func(w width, offset int) {
		var xj, yj reg.VecVirtual
		if m.gathers {
			xj = w.load(double, at(x, j, double, offset))
		}
		if m.scatters {
			yj = w.load(double, at(y, j, double, offset))
		}
		for k, row := range rows {
			a := w.load(f, at(row, j, f, offset))
			if m.gathers {
				w.fma(a, xj, sums[k])
			}
			if m.scatters {
				w.fma(a, c[k], yj)
			}
		}
		if m.scatters {
			w.move(yj, at(y, j, double, offset))
		}
	}
	loop(j, n, cacheLine/f.size, func() {
		for _, row := range rows {
			PREFETCHT0(at(row, j, f, ahead/f.size))
		}
		for offset := 0; offset < cacheLine/f.size; offset += int(w) {
			columns(w, offset)
		}
	})
	loop(j, n, int(w), func() { columns(w, 0) })
	for _, sum := range sums {
		w.fold(sum, VADDPD)
	}
	loop(j, n, 1, func() { columns(scalar, 0) })
	for k, sum := range sums {
		VMOVSD(sum.AsX(), address(Return("sums").Index(k)))
	}
	finish()
}
