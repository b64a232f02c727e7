package bounds

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

func TestProjectionGivesTheDualOfItsMove(t *testing.T) {
	b, x := Box{[]float64{0, 0, 0}, []float64{1, 1, math.Inf(1)}}, []float64{-2, 3, 5}
	dual := testkit.Must(Diagonal([]float64{4, 0.5, 1}).Project(t.Context(), b, x))
	if !slices.Equal(x, []float64{0, 1, 5}) || !slices.Equal(dual, []float64{0.5, -4, 0}) {
		t.Errorf("got %v with the dual %v", x, dual)
	}
	if face := b.Face(x); !slices.Equal(face.Lower, []float64{0, 1, 0}) || !slices.Equal(face.Upper, []float64{0, 1, math.Inf(1)}) {
		t.Errorf("the face is %v", face)
	}
}

func TestHeldVariablesStay(t *testing.T) {
	metric, s := Diagonal([]float64{4, 0.5, 2}), make([]float64, 3)
	testkit.Must(0, metric.Hold(t.Context(), []bool{false, true, false}))
	if testkit.Must(metric.Apply(t.Context(), s, []float64{1, 2, 3}, operators.Accuracy{})); !slices.Equal(s, []float64{4, 0, 6}) {
		t.Errorf("got %v", s)
	}
}

func TestBoundsOutOfReach(t *testing.T) {
	b := Box{[]float64{1, -2}, []float64{2, -1}}
	if _, err := Diagonal([]float64{1, 0}).Project(t.Context(), b, make([]float64, 2)); !errors.Is(err, ErrOutOfReach) {
		t.Errorf("got %v", err)
	}
}
