package experiment

import (
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
)

// Drifted returns f applied to variables at each row's own time, rather than at that of the state.
// drifts has, for each variable and row, the change in the background between those times.
// A nil f stands for the one variable itself.
func Drifted(f assimilation.Formula, drifts [][]float64) assimilation.Formula {
	if f == nil {
		f = unchanged{}
	}
	return drifted{f, drifts}
}

type drifted struct {
	formula assimilation.Formula
	drifts  [][]float64
}

func (f drifted) moved(values [][]float64) (moved [][]float64) {
	for k, v := range values {
		moved = append(moved, floats.AddTo(make([]float64, len(v)), v, f.drifts[k]))
	}
	return moved
}

func (f drifted) Evaluate(dst []float64, values [][]float64) {
	f.formula.Evaluate(dst, f.moved(values))
}

func (f drifted) Derivatives(dst, values [][]float64) { f.formula.Derivatives(dst, f.moved(values)) }

// unchanged is the formula that gives its one variable.
type unchanged struct{}

func (unchanged) Evaluate(dst []float64, values [][]float64) { copy(dst, values[0]) }

func (unchanged) Derivatives(dst, _ [][]float64) {
	for i := range dst[0] {
		dst[0][i] = 1
	}
}
