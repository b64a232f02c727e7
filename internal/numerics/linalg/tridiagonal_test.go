package linalg_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
)

// On a diagonal matrix the weight of each eigenvalue is an entry of b, squared.
func TestWeightBelowBoundsAHiddenEigenvalueSharply(t *testing.T) {
	const n, hidden = 200, 0.01
	for _, part := range []float64{1e-2, 1e-4, 1e-6} {
		d, r := floats.LogSpan(make([]float64, n), 1, 10), dt.NewRand(1).Vector(n)
		d[0], r[0] = hidden, part
		p, c, beta := append([]float64{}, r...), make([]float64, n), floats.Dot(r, r)
		weight, least := part*part/beta, 1.0
		var ritz linalg.Tridiagonal
		for {
			alpha := beta / floats.Dot(p, floats.MulTo(c, d, p))
			floats.AddScaled(r, -alpha, c)
			ratio := floats.Dot(r, r) / beta
			floats.AddScaledTo(p, r, ratio, p)
			beta *= ratio
			if ritz.Append(alpha, ratio); ritz.Smallest() < 2*hidden {
				break
			}
			least = min(least, ritz.WeightBelow(hidden))
		}
		if !(least >= weight) || least > 1.1*weight {
			t.Errorf("the least bound is %g, for a weight of %g", least, weight)
		}
	}
}
