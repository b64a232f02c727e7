package memory

import (
	"errors"
	"math"
	"strings"
	"testing"
)

func TestCheck(t *testing.T) {
	if err := Check("the vector", 2*small); err != nil {
		t.Error(err)
	}
	for bytes, want := range map[float64]string{8e15: "8 PB", 1e30: "1e+12 EB", math.Inf(1): "Inf"} {
		err := Check("the matrix", bytes)
		if !errors.Is(err, ErrTooLarge) || !strings.HasPrefix(err.Error(), "the matrix is too large") || !strings.Contains(err.Error(), want) {
			t.Errorf("%g bytes: %v", bytes, err)
		}
	}
}

func TestFormat(t *testing.T) {
	for bytes, want := range map[float64]string{0: "0 bytes", 999: "999 bytes", 999_600: "1 MB", 1 << 30: "1.07 GB"} {
		if got := Format(bytes); got != want {
			t.Errorf("%g: got %q, want %q", bytes, got, want)
		}
	}
}

func TestSpareLeavesAsMuchAgain(t *testing.T) {
	defer Pretend(100e6)()
	if !Spare(50e6) || Spare(51e6) {
		t.Errorf("of 100 MB, 50 are spare: %v, and 51: %v", Spare(50e6), Spare(51e6))
	}
}
