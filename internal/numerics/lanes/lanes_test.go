package lanes

import (
	"slices"
	"testing"
)

// The numbers are small integers, so that every order of summing gives the same result.

func TestGatherAndScatterAgreeWithThePortableLoops(t *testing.T) {
	all := []int32{2, 0, 4, 1, 9, 7, 8, 3, 10, 5, 6}
	for n := range len(all) + 1 {
		weights, index := make([][Width]float32, n), all[:n]
		for i := range n * Width {
			weights[i/Width][i%Width] = float32(i*i%11 - 4)
		}
		x := []float64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}
		y, got, want := slices.Clone(x), [Width]float64{7}, [Width]float64{7}
		Gather(&got, weights, index, x)
		gatherPortable(&want, weights, index, y)
		Scatter(x, weights, index, &got)
		scatterPortable(y, weights, index, &want)
		if got != want || !slices.Equal(x, y) {
			t.Errorf("%d indices: got %v and %v, want %v and %v", n, got, x, want, y)
		}
	}
}

func TestEliminateAgreesWithThePortableLoop(t *testing.T) {
	entries := make([]Entries, 60)
	for i := range len(entries) * Batch {
		entries[i/Batch][i%Batch] = float64(i*i%13 - 5)
	}
	for count := range 5 {
		got, want := [Width]Entries(entries[50:]), [Width]Entries(entries[50:])
		Eliminate(&got, entries[3:], 2, entries, 9, count, &entries[1])
		eliminatePortable(&want, entries[3:], 2, entries, 9, count, &entries[1])
		if got != want {
			t.Errorf("%d terms: got %v, want %v", count, got, want)
		}
	}
}
