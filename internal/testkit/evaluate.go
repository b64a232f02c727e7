package testkit

import (
	"context"
	"testing"
)

// Map is the part of operators.Map that [Evaluate] needs.
type Map interface {
	Dims() (outputs, inputs int)
	Evaluate(ctx context.Context, dst, x []float64) error
}

// Evaluate returns the value of m at x, and ends the test if there is none.
func Evaluate(t testing.TB, m Map, x []float64) []float64 {
	t.Helper()
	outputs, _ := m.Dims()
	y := make([]float64, outputs)
	if err := m.Evaluate(t.Context(), y, x); err != nil {
		t.Fatal(err)
	}
	return y
}
