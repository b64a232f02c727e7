package shm

import (
	"math"
	"slices"
	"testing"
)

func TestCopyFinite(t *testing.T) {
	for _, n := range []int{1, block, block + 1, 4*perHelper + 5} {
		src := make([]float64, n)
		for i := range src {
			src[i] = math.MaxFloat64 / float64(i+1) // their sum overflows
		}
		for last, want := range map[float64]bool{-1: true, math.Inf(-1): false} {
			dst := make([]float64, n)
			src[n-1] = last
			if finite := CopyFinite(dst, src); finite != want || !slices.Equal(dst, src) {
				t.Errorf("%d values ending in %v: finite is %v, and copied is %v", n, last, finite, slices.Equal(dst, src))
			}
		}
	}
}
