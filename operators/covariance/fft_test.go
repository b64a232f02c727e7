package covariance

import (
	"fmt"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func TestTransformAgreesWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{1, 2, 3, 4, 5, 6, 7, 8, 25, 27, 37, 64, 77, 359, 360, 1440} {
		plan := newTransform(n)
		x := make([]complex128, plan.bufferLength())
		for i := range x {
			x[i] = complex(rng.NormFloat64(), rng.NormFloat64())
		}
		want := fourier.NewCmplxFFT(n).Coefficients(nil, x[:n])
		got := plan.forward(x, make([]complex128, plan.bufferLength()))
		for k := range want {
			if !(cmplx.Abs(got[k]-want[k]) <= 1e-14*float64(n)) {
				t.Fatalf("size %d: coefficient %d is %v, want %v", n, k, got[k], want[k])
			}
		}
	}
}

// BenchmarkTransform times two real rows.
func BenchmarkTransform(b *testing.B) {
	for _, n := range []int{1440, 1439} {
		b.Run(fmt.Sprint("own/", n), func(b *testing.B) {
			plan := newTransform(n)
			x, spare := make([]complex128, plan.bufferLength()), make([]complex128, plan.bufferLength())
			for b.Loop() {
				plan.forward(x, spare)
			}
		})
		b.Run(fmt.Sprint("gonum/", n), func(b *testing.B) {
			plan, x, c := fourier.NewFFT(n), make([]float64, n), make([]complex128, n/2+1)
			for b.Loop() {
				plan.Coefficients(c, x)
				plan.Coefficients(c, x)
			}
		})
	}
}
