package assimilation_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
)

// With σb = 4 and σo = 3, an innovation of ±5 is typical, and the analysis leaves 9/25 of it.
func TestDesroziersRecoversTheErrorsOfAScalarAnalysis(t *testing.T) {
	estimated, stated := assimilation.Desroziers([]assimilation.Departure{
		{Before: 5, After: 1.8, SigmaO: 3, SigmaB: 4},
		{Before: -5, After: -1.8, SigmaO: 3, SigmaB: 4},
	})
	got := []float64{estimated.Observation, estimated.Background, stated.Observation, stated.Background}
	if !floats.EqualApprox(got, []float64{3, 4, 3, 4}, 1e-14) {
		t.Errorf("estimated %v, stated %v", estimated, stated)
	}
}
