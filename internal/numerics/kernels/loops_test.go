package kernels

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/x448/float16"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

// longest covers two turns of the widest loop with every tail.
const longest = 100

// arena hands out slices at odd addresses, with other numbers on both sides, so
// that a stray read or write shows in the comparison. The numbers are small
// multiples of 1/8, whose sums are exact in any order.
type arena struct {
	rng  *rand.Rand
	seen []func() []float64
}

func draw[T entry](a *arena, n int) []T {
	const margin = 40
	all := make([]T, n+2*margin)
	for i := range all {
		all[i] = narrow[T](float64(a.rng.IntN(129)-64) / 8)
	}
	a.seen = append(a.seen, func() (out []float64) {
		for _, v := range all {
			out = append(out, widen(v))
		}
		return out
	})
	return all[margin-a.rng.IntN(8):][:n]
}

func (a *arena) vector(n int) []float64 { return draw[float64](a, n) }

// compare runs call with each implementation on the same numbers, and wants the
// same results and the same memory afterwards as from the portable one.
func compare(t *testing.T, name string, call func(l *loops, a *arena, n int) []float64) {
	t.Run(name, func(t *testing.T) {
		outcome := func(l *loops, n int) []float64 {
			a := &arena{rng: rand.New(rand.NewPCG(1, uint64(n)))}
			out := call(l, a, n)
			for _, memory := range a.seen {
				out = append(out, memory()...)
			}
			return out
		}
		for n := range longest {
			want := outcome(portable(), n)
			eachImplementation(func(name string) {
				if !slices.Equal(outcome(active, n), want) {
					t.Fatalf("%s differs from the portable loop at length %d", name, n)
				}
			})
		}
	})
}

func TestVectorLoops(t *testing.T) {
	compare(t, "dot", func(l *loops, a *arena, n int) []float64 { return []float64{l.dot(a.vector(n), a.vector(n))} })
	compare(t, "axpy", func(l *loops, a *arena, n int) []float64 {
		l.axpy(1.5, a.vector(n), a.vector(n))
		return nil
	})
	compare(t, "xpby", func(l *loops, a *arena, n int) []float64 {
		l.xpby(a.vector(n), 1.5, a.vector(n))
		return nil
	})
	compare(t, "step", func(l *loops, a *arena, n int) []float64 {
		return []float64{l.step(1.5, a.vector(n), a.vector(n), a.vector(n), a.vector(n))}
	})
	compare(t, "tally", func(l *loops, a *arena, n int) []float64 {
		sum, squares, largest := l.tally(a.vector(n), numeric.Map(a.vector(n), math.Abs), 1.5, a.vector(n))
		return []float64{sum, squares, largest}
	})
}

func TestEntryLoops(t *testing.T) {
	testenv.Slow(t)
	testEntryLoops(t, "double", func(l *loops) *entryLoops[float64] { return &l.double })
	testEntryLoops(t, "single", func(l *loops) *entryLoops[float32] { return &l.single })
	testEntryLoops(t, "half", func(l *loops) *entryLoops[uint16] { return &l.half })
}

func testEntryLoops[T entry](t *testing.T, name string, of func(*loops) *entryLoops[T]) {
	for m := range modes {
		compare(t, fmt.Sprint(name, "/dense/", m), func(l *loops, a *arena, n int) []float64 {
			var rows [band][]T
			for k := range rows {
				rows[k] = draw[T](a, n)
			}
			sums := of(l).dense[m](rows, [band]float64(a.vector(band)), a.vector(n), a.vector(n))
			return sums[:]
		})
		compare(t, fmt.Sprint(name, "/sparse/", m), func(l *loops, a *arena, n int) []float64 {
			const first, lo = 20, 3
			start, column := []int32{2}, []int32{0, 0}
			for i := first; i < first+n; i++ {
				row := a.rng.Perm(i - lo)[:a.rng.IntN(14)]
				slices.Sort(row)
				if m == mirror {
					row = append(row, i-lo)
				}
				for _, j := range row {
					column = append(column, int32(lo+j))
				}
				start = append(start, int32(len(column)))
			}
			of(l).sparse[m](start, column, draw[T](a, len(column)), a.vector(first+n), a.vector(first+n-lo), first, lo)
			return nil
		})
	}
	if name == "double" {
		return
	}
	compare(t, name+"/round", func(l *loops, a *arena, n int) []float64 {
		values, c := normals(a.rng, n), make([]float64, n)
		for j := range c {
			c[j] = math.Ldexp(1, a.rng.IntN(170)-10) // down through the subnormal numbers of both formats
		}
		of(l).round(draw[T](a, n), a.vector(n), values, c, numeric.Map(c, func(v float64) float64 { return 1 / v }), 0.25)
		return nil
	})
}

func TestWidenEveryHalf(t *testing.T) {
	for bits := range 1 << 16 {
		if h := float16.Frombits(uint16(bits)); h.IsFinite() && widen(uint16(bits)) != float64(h.Float32()) {
			t.Fatalf("%#04x is %v, not %v", bits, h.Float32(), widen(uint16(bits)))
		}
	}
}
