package kernels

import (
	"math"
	"unsafe"

	"github.com/x448/float16"
	"gonum.org/v1/gonum/floats"
)

func portable() *loops {
	return &loops{
		dot:       floats.Dot,
		axpy:      func(alpha float64, x, y []float64) { floats.AddScaled(y, alpha, x) },
		xpby:      func(x []float64, beta float64, y []float64) { floats.AddScaledTo(y, x, beta, y) },
		step:      stepGo,
		squares:   squaresGo,
		scale:     scaleGo,
		sweepDown: sweepDownGo,
		sweepUp:   sweepUpGo,
		tally:     tallyGo,
		double:    portableFor[float64](),
		single:    portableFor[float32](),
		half:      portableFor[uint16](),
	}
}

func portableFor[T entry]() (l entryLoops[T]) {
	l.dense[gather], l.dense[scatter], l.dense[mirror] = denseGatherGo[T], denseScatterGo[T], denseMirrorGo[T]
	l.sparse[gather], l.sparse[scatter], l.sparse[mirror] = sparseGatherGo[T], sparseScatterGo[T], sparseMirrorGo[T]
	l.round = roundGo[T]
	return l
}

// widen returns the value of an entry. Unlike package float16 it has no cases for
// infinity and NaN, which lets it be inlined: the bits of a binary16 are put in
// place in a float64, and a product corrects the exponent's bias.
func widen[T entry](v T) float64 {
	if unsafe.Sizeof(v) == 2 {
		return math.Float64frombits(uint64(int16(uint16(v)))<<42&^(0x3f<<57)) * 0x1p1008
	}
	return float64(v)
}

func narrow[T entry](v float64) T {
	if unsafe.Sizeof(T(0)) == 2 {
		return T(float16.Fromfloat32(float32(v)).Bits())
	}
	return T(v)
}

func stepGo(alpha float64, p, c, x, r []float64) (squares float64) {
	c, x, r = c[:len(p)], x[:len(p)], r[:len(p)]
	for i, v := range p {
		x[i] += alpha * v
		r[i] -= alpha * c[i]
		squares += r[i] * r[i]
	}
	return squares
}

func squaresGo(weight, x []float64) (sum float64) {
	for i, v := range x {
		sum += weight[i] * v * v
	}
	return sum
}

func scaleGo(z, weight, x []float64) (sum float64) {
	for i, v := range x {
		z[i] = weight[i] * v
		sum += z[i] * v
	}
	return sum
}

func tallyGo(a, weight []float64, factor float64, sums []float64) (sum, squares, largest float64) {
	for j, v := range a {
		v = math.Abs(v) * weight[j] * factor
		sums[j] += v
		sum, squares, largest = sum+v, squares+v*v, max(largest, v)
	}
	return sum, squares, largest
}

func roundGo[T entry](dst []T, e, a, c, inverse []float64, r float64) {
	over := 1 / r
	for j, v := range a {
		dst[j] = narrow[T](v * over * inverse[j])
		e[j] = widen(dst[j])*c[j]*r - v
	}
}

// The dense loops take a band three rows at a time, which fit in the registers.

func denseGatherGo[T entry](rows [band][]T, _ [band]float64, x, _ []float64) (sums [band]float64) {
	n := len(rows[0])
	for k := 0; k < band; k += 3 {
		a0, a1, a2 := rows[k][:n], rows[k+1][:n], rows[k+2][:n]
		var s0, s1, s2 float64
		for j, v := range x[:n] {
			s0, s1, s2 = s0+widen(a0[j])*v, s1+widen(a1[j])*v, s2+widen(a2[j])*v
		}
		sums[k], sums[k+1], sums[k+2] = s0, s1, s2
	}
	return sums
}

func denseScatterGo[T entry](rows [band][]T, c [band]float64, _, y []float64) (sums [band]float64) {
	n := len(rows[0])
	for k := 0; k < band; k += 3 {
		a0, a1, a2, c0, c1, c2 := rows[k][:n], rows[k+1][:n], rows[k+2][:n], c[k], c[k+1], c[k+2]
		for j := range y[:n] {
			y[j] += c0*widen(a0[j]) + c1*widen(a1[j]) + c2*widen(a2[j])
		}
	}
	return sums
}

func denseMirrorGo[T entry](rows [band][]T, c [band]float64, x, y []float64) (sums [band]float64) {
	n := len(rows[0])
	y = y[:n]
	for k := 0; k < band; k += 3 {
		a0, a1, a2, c0, c1, c2 := rows[k][:n], rows[k+1][:n], rows[k+2][:n], c[k], c[k+1], c[k+2]
		var s0, s1, s2 float64
		for j, v := range x[:n] {
			v0, v1, v2 := widen(a0[j]), widen(a1[j]), widen(a2[j])
			s0, s1, s2 = s0+v0*v, s1+v1*v, s2+v2*v
			y[j] += c0*v0 + c1*v1 + c2*v2
		}
		sums[k], sums[k+1], sums[k+2] = s0, s1, s2
	}
	return sums
}

func sparseGatherGo[T entry](start, column []int32, a []T, x, y []float64, first, lo int) {
	for i, to := range start[1:] {
		sum, values := 0.0, a[start[i]:to]
		for k, j := range column[start[i]:to] {
			sum += widen(values[k]) * x[j]
		}
		y[first+i-lo] = sum
	}
}

func sparseScatterGo[T entry](start, column []int32, a []T, x, y []float64, first, lo int) {
	for i, to := range start[1:] {
		c, values := x[first+i], a[start[i]:to]
		for k, j := range column[start[i]:to] {
			y[int(j)-lo] += widen(values[k]) * c
		}
	}
}

func sparseMirrorGo[T entry](start, column []int32, a []T, x, y []float64, first, lo int) {
	for i, to := range start[1:] {
		c, values := x[first+i], a[start[i]:to]
		sum := widen(a[to-1]) * c
		for k, j := range column[start[i] : to-1] {
			v := widen(values[k])
			sum += v * x[j]
			y[int(j)-lo] += v * c
		}
		y[first+i-lo] += sum
	}
}
