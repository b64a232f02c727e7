package sample

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/operators"
)

// logistic is a model whose components are logistic maps, chaotic at a rate of 3.9.
type logistic struct {
	operators.Map
	n    int
	rate float64
}

func (l logistic) Dims() (outputs, inputs int) { return l.n, l.n }

func (l logistic) Evaluate(_ context.Context, dst, x []float64) error {
	for i, v := range x {
		dst[i] = l.rate * v * (1 - v)
	}
	return nil
}

func TestClimatology(t *testing.T) {
	for n, c := range map[int]Climate{
		3:            {SpinUp: 7, Samples: 2500, Every: 2, Multiple: 0.02}, // in three chunks
		maxDense + 1: {Samples: 10, Every: 3, Multiple: 4},
	} {
		model, start := logistic{n: n, rate: 3.9}, steps(0.1, 0.8/float64(n), n)
		got := testkit.Must(Climatology(t.Context(), model, start, c))
		if _, isStored := got.(entries); isStored != (n <= maxDense) || got.(interface{ SymmetricDim() int }).SymmetricDim() != n {
			t.Errorf("%d values gave a %T", n, got)
		}

		samples, x := mat.NewDense(c.Samples, n, nil), slices.Clone(start)
		for k, lead := 0, c.SpinUp; k < c.Samples; k, lead = k+1, 0 {
			for range lead + c.Every {
				_ = model.Evaluate(t.Context(), x, x)
			}
			samples.SetRow(k, x)
		}
		var want mat.SymDense
		stat.CovarianceMatrix(&want, samples, nil)
		want.ScaleSym(c.Multiple, &want)
		v, wantV := mat.NewVecDense(n, NewStream(1, "").Normal(n)), mat.NewVecDense(n, nil)
		wantV.MulVec(&want, v)
		testkit.Must(got.Apply(t.Context(), x, v.RawVector().Data, operators.Accuracy{}))
		variances, _ := got.Diagonal()
		if !mat.EqualApprox(mat.NewVecDense(n, x), wantV, 1e-12) || !(math.Abs(variances[1]-want.At(1, 1)) <= 1e-14) {
			t.Errorf("the climatology of %d values is wrong", n)
		}
	}
}

func TestClimatologyFaults(t *testing.T) {
	good := Climate{Samples: 50, Every: 1, Multiple: 1}
	for want, c := range map[string]struct {
		model   logistic
		n       int
		climate Climate
	}{
		"takes 2 values":    {logistic{n: 2}, 3, good},
		"2 or more samples": {logistic{n: 2}, 2, Climate{Samples: 1, Every: 1, Multiple: 1}},
		"multiple":          {logistic{n: 2}, 2, Climate{Samples: 2, Every: 1}},
		"2 GiB":             {logistic{n: 2000}, 2000, Climate{Samples: 1e6, Every: 1, Multiple: 1}},
		"by step 2":         {logistic{n: 2, rate: 1e200}, 2, good},
	} {
		if _, err := Climatology(t.Context(), c.model, steps(0.5, 0, c.n), c.climate); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
