package decimal

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestNumbersAreCorrectlyRounded(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range 100_000 {
		s := strconv.FormatFloat(rng.NormFloat64()*math.Pow10(rng.IntN(60)-30), "efg"[rng.IntN(3)], rng.IntN(22)-1, 64)
		if _, n := Scan(s); n != len(s) {
			t.Fatalf("%q is read up to %d", s, n)
		}
		checkDecimal(t, s)
		// Whole numbers and halves of this size lie on and beside the ties between floats.
		checkDecimal(t, fmt.Sprint(1<<52+rng.Uint64N(1<<54))+[]string{"", ".5", ".49", ".51", ".0", ".01"}[rng.IntN(6)])
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-0", ".5", "5.", "1e22", "1e23", "9007199254740993", "18446744073709551617", "1e-400", "1e999", "1e", "-.", "0.1e+0005"} {
		f.Add(seed)
	}
	f.Fuzz(checkDecimal)
}

func checkDecimal(t *testing.T, s string) {
	if got, n := Scan(s); n > 0 {
		if want, err := strconv.ParseFloat(s[:n], 64); err != nil || math.Float64bits(got) != math.Float64bits(want) {
			t.Errorf("%q: got %v, want %v, %v", s[:n], got, want, err)
		}
	}
}
