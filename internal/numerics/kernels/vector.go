package kernels

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// short is the length below which a loop is called directly, since setting up a [vectorCall] would
// take longer than the loop.
const short = 256

// Dot returns xᵀy.
func Dot(x, y []float64) float64 {
	mustAgree(len(x) == len(y))
	if len(x) < short {
		return active.dot(x, y)
	}
	return vectorCall{op: opDot, x: x, y: y}.run(2)
}

// Axpy adds α·x to y.
func Axpy(alpha float64, x, y []float64) {
	mustAgree(len(x) == len(y))
	if len(x) < short {
		active.axpy(alpha, x, y)
		return
	}
	vectorCall{op: opAxpy, scalar: alpha, x: x, y: y}.run(2)
}

// Step makes the updates of CG in one pass: x += α·p and r −= α·c. It returns
// the new rᵀr.
func Step(alpha float64, p, c, x, r []float64) float64 {
	mustAgree(len(p) == len(x) && len(c) == len(x) && len(r) == len(x))
	return vectorCall{op: opStep, scalar: alpha, p: p, c: c, x: x, y: r}.run(4)
}

// Squares returns Σ weight·x².
func Squares(weight, x []float64) float64 {
	mustAgree(len(weight) == len(x))
	return vectorCall{op: opSquares, c: weight, x: x}.run(2)
}

// Scale overwrites z, which may be x, with weight·x, and returns Σ weight·x².
func Scale(z, weight, x []float64) float64 {
	mustAgree(len(z) == len(x) && len(weight) == len(x))
	return vectorCall{op: opScale, y: z, c: weight, x: x}.run(3)
}

// Multiply overwrites z with weight·x, on the caller's core alone.
func Multiply(z, weight, x []float64) {
	mustAgree(len(z) == len(x) && len(weight) == len(x))
	active.scale(z, weight, x)
}

// Direction overwrites p with z + β·p.
func Direction(z []float64, beta float64, p []float64) {
	mustAgree(len(z) == len(p))
	vectorCall{op: opXpby, scalar: beta, x: z, y: p}.run(2)
}

// Dots sets h[k] to basis[k]ᵀv for every k. It reads v from memory once.
func Dots(h []float64, basis [][]float64, v []float64) {
	checkBasis(h, basis, v)
	vectorCall{op: opDots, basis: basis, h: h, x: v}.run(len(basis))
}

// Subtract takes Σ h[k]·basis[k] from v. It reads and writes v in memory once.
func Subtract(h []float64, basis [][]float64, v []float64) {
	checkBasis(h, basis, v)
	vectorCall{op: opSubtract, basis: basis, h: h, x: v}.run(len(basis))
}

func checkBasis(h []float64, basis [][]float64, v []float64) {
	mustAgree(len(h) == len(basis))
	for _, u := range basis {
		mustAgree(len(u) == len(v))
	}
}

type operation int

const (
	opDot operation = iota
	opAxpy
	opStep
	opXpby
	opSquares
	opScale
	opDots
	opSubtract
)

// vectorCall is an operation with its arguments. A closure would be allocated.
type vectorCall struct {
	op         operation
	scalar     float64
	x, y, p, c []float64
	basis      [][]float64
	h          []float64
}

// over works on a range of the vectors. Dots leaves its sums in h.
func (v *vectorCall) over(from, to int, h []float64) float64 {
	switch x := v.x[from:to]; v.op {
	case opDot:
		return active.dot(x, v.y[from:to])
	case opAxpy:
		active.axpy(v.scalar, x, v.y[from:to])
	case opStep:
		return active.step(v.scalar, v.p[from:to], v.c[from:to], x, v.y[from:to])
	case opXpby:
		active.xpby(x, v.scalar, v.y[from:to])
	case opSquares:
		return active.squares(v.c[from:to], x)
	case opScale:
		return active.scale(v.y[from:to], v.c[from:to], x)
	case opDots, opSubtract:
		const block = 8192 // of the vector, which stays in the cache while the basis passes
		clear(h)
		for ; from < to; from += block {
			v.overBasis(from, min(from+block, to), h)
		}
	}
	return 0
}

func (v *vectorCall) overBasis(from, to int, h []float64) {
	for i := 0; i < len(v.basis); i += band {
		height := min(band, len(v.basis)-i)
		var rows [band][]float64
		var c [band]float64
		for k := range rows {
			rows[k] = v.basis[i+min(k, height-1)][from:to]
		}
		if v.op == opDots {
			sums := active.double.dense[gather](rows, c, v.x[from:to], nil)
			for k, sum := range sums[:height] {
				h[i+k] += sum
			}
			continue
		}
		for k := range height {
			c[k] = -v.h[i+k]
		}
		active.double.dense[scatter](rows, c, nil, v.x[from:to])
	}
}

// vectorJob is a call that is under way in parts.
type vectorJob struct {
	team  parallel.Team
	call  vectorCall
	parts int
	width int // of the sums of Dots
	sums  [maxParts]float64
	dots  []float64
}

var vectorJobs spares[vectorJob]

// run makes the call, which streams so many vectors.
func (v vectorCall) run(vectors int) (sum float64) {
	var h []float64
	if v.op == opDots {
		h = v.h
	}
	const shortest = 1024 // below which the prefetcher has no time to get ahead
	parts := min(partsFor(vectors*len(v.x)), max(1, len(v.x)/shortest))
	if parts == 1 {
		return v.over(0, len(v.x), h)
	}
	j := vectorJobs.get()
	j.call, j.parts, j.width, j.dots = v, parts, len(h), resize(j.dots, parts*len(h))
	j.team.Run(j, parts, parts)
	clear(h)
	for k := range parts {
		sum += j.sums[k]
		active.axpy(1, j.dots[k*len(h):][:len(h)], h)
	}
	j.call = vectorCall{}
	vectorJobs.put(j)
	return sum
}

// Do implements [parallel.Job].
func (j *vectorJob) Do(_, k int) {
	from, to := share(len(j.call.x), k, j.parts)
	j.sums[k] = j.call.over(from, to, j.dots[k*j.width:][:j.width])
}

// FirstNotFinite returns the index of the first NaN or infinity in x, or −1.
func FirstNotFinite(x []float64) int {
	if numeric.Finite(Dot(x, x)) {
		return -1
	}
	return slices.IndexFunc(x, func(v float64) bool { return !numeric.Finite(v) })
}
