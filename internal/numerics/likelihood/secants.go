package likelihood

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// shortStep is the longest, in the logarithms, over which the Hessian is taken to be constant.
const shortStep = 0.5

// secants remembers the latest short steps, and the changes of the gradient along them.
type secants struct {
	logarithms, gradient []float64 // at the last point
	steps, changes       []*mat.VecDense
}

// correct takes in the next point, and returns its information after a BFGS update for each step.
// The directions in which the likelihood is flat stay as they are, or the search would drift along them.
func (s *secants) correct(information *mat.SymDense, eigen linalg.Eigen, values, gradient []float64) *mat.SymDense {
	n, logarithms := len(values), numeric.Map(values, math.Log)
	if s.logarithms != nil && floats.Distance(logarithms, s.logarithms, 2) < shortStep {
		s.steps = append(s.steps, mat.NewVecDense(n, floats.SubTo(make([]float64, n), logarithms, s.logarithms)))
		s.changes = append(s.changes, mat.NewVecDense(n, floats.SubTo(make([]float64, n), gradient, s.gradient)))
	} else {
		s.steps, s.changes = nil, nil
	}
	s.logarithms, s.gradient = logarithms, gradient

	h, product := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	h.CopySym(information)
	for k := max(len(s.steps)-n, 0); k < len(s.steps); k++ {
		change := mat.VecDenseCopyOf(s.changes[k])
		for l, lambda := range eigen.Values {
			if v := eigen.Vectors.ColView(l); lambda < leastInformation {
				change.AddScaledVec(change, -mat.Dot(v, change), v)
			}
		}
		product.MulVec(h, s.steps[k])
		if modelled, found := mat.Dot(s.steps[k], product), mat.Dot(s.steps[k], change); modelled > 0 && found > 0 {
			h.SymRankOne(h, -1/modelled, product)
			h.SymRankOne(h, 1/found, change)
		}
	}
	return h
}
