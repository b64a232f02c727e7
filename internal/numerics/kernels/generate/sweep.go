package main

import (
	. "github.com/mmcloughlin/avo/build"
)

// sweep solves with a triangle. Each unknown waits for the last, so the loop is
// scalar, and it is the processor that overlaps the rows.
func sweep(down bool) {
	const stride = 4 // every row is padded to a multiple of it
	name, other := "sweepUpAVX2", "scale"
	if down {
		name, other = "sweepDownAVX2", "r"
	}
	text(name, "func(end, column []int32, value, adjacent, all, z, "+other+" []float64) float64")
	end, column, value, adjacent, z, given := base("end"), base("column"), base("value"), base("adjacent"), base("z"), base(other)
	all := base("all")
	row, rows, k, previous, squares := counter(), length("end"), counter(), scalar.zero(), scalar.zero()
	i := row
	if down {
		i = length("end")
	}
	loop(row, rows, 1, func() {
		if down {
			DECQ(i)
		}
		sum, to := scalar.load(double, at(given, i, double, 0)), GP64()
		if !down {
			v := scalar.load(double, at(z, i, double, 0))
			VMULSD(v, sum, sum)
			scalar.fma(v, sum, squares)
		}
		take := func(offset int) {
			j := GP64()
			MOVLQSX(at(column, k, index, offset), j)
			VFNMADD231SD(at(all, j, double, 0), scalar.load(double, at(value, k, double, offset)), sum)
		}
		MOVLQSX(at(end, row, index, 0), to)
		loop(k, to, stride, func() {
			for offset := range stride {
				take(offset)
			}
		})
		VFNMADD132SD(at(adjacent, row, double, 0), sum, previous)
		VMOVSD(previous, at(z, i, double, 0))
	})
	VMOVSD(squares, address(ReturnIndex(0)))
	finish()
}
