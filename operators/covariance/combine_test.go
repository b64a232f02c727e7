package covariance_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

func tabulated(n int, entry func(i, j int) float64) *mat.SymDense {
	a := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			a.SetSym(i, j, entry(i, j))
		}
	}
	return a
}

func TestCombinations(t *testing.T) {
	const points, levels, n = 6, 3, 18
	rng, one := rand.New(rand.NewPCG(5, 5)), []float64{1}
	members, states := make([][]float64, 9), mat.NewDense(9, n, nil)
	for k := range members {
		members[k] = uniform(rng, n, 100, 103)
		states.SetRow(k, members[k])
	}
	var sample mat.SymDense
	stat.CovarianceMatrix(&sample, states, nil)
	m := covariance.Matern{Length: 1.5, Nugget: 0.2}
	horizontal, whole := built(covariance.MaternOnRing(m, one, points)), built(covariance.MaternOnLine(m, one, n))
	h, w := formed(t, horizontal), formed(t, whole)
	v := mat.NewSymDense(levels, []float64{1, 0.8, 0.5, 0.8, 2, 0.8, 0.5, 0.8, 1})
	vertical := built(operators.NewDense(levels, levels, v.RawSymmetric().Data))
	var kronecker mat.Dense
	kronecker.Kronecker(v, h)
	perLevel, perPoint := []float64{1, 0, 3}, uniform(rng, n, 0, 2)
	raw := built(covariance.Ensemble(members, nil))

	for name, c := range map[string]struct {
		got      operators.Structured
		entry    func(i, j int) float64
		hasFloor bool
	}{
		"ensemble":  {raw, sample.At, false},
		"localised": {built(covariance.Ensemble(members, whole)), func(i, j int) float64 { return sample.At(i, j) * w.At(i, j) }, true},
		"localised fields": {built(covariance.Ensemble(members, horizontal)),
			func(i, j int) float64 { return sample.At(i, j) * h.At(i%points, j%points) }, false},
		"hybrid": {built(covariance.Sum([]float64{0.3, 0, 0.9}, whole, whole, raw)),
			func(i, j int) float64 { return 0.3*w.At(i, j) + 0.9*sample.At(i, j) }, true},
		"blocks": {built(covariance.BlockDiagonal(horizontal, whole, horizontal)), func(i, j int) float64 {
			switch {
			case i < points || j >= points+n:
				return h.At(i%points, j%points)
			case j >= points && i < points+n:
				return w.At(i-points, j-points)
			}
			return 0
		}, true},
		"separable": {built(covariance.Separable(one, vertical, horizontal)), kronecker.At, true},
		"sigma by level": {built(covariance.Separable(perLevel, vertical, horizontal)),
			func(i, j int) float64 { return perLevel[i/points] * perLevel[j/points] * kronecker.At(i, j) }, true},
		"sigma by point": {built(covariance.Separable(perPoint, vertical, horizontal)),
			func(i, j int) float64 { return perPoint[i] * perPoint[j] * kronecker.At(i, j) }, true},
	} {
		t.Run(name, func(t *testing.T) {
			size := c.got.(interface{ SymmetricDim() int }).SymmetricDim()
			want := tabulated(size, c.entry)
			if !mat.EqualApprox(formed(t, c.got), want, 1e-12) {
				t.Error("the products are wrong")
			}
			checkRoot(t, c.got, want, 1e-12)
			checkFloor(t, c.got, want, c.hasFloor)
			checkManners(t, c.got)
			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			if _, err := c.got.Apply(ctx, make([]float64, size), make([]float64, size), operators.Accuracy{}); !errors.Is(err, context.Canceled) {
				t.Errorf("a cancelled product gave %v", err)
			}
		})
	}
}

// checkFloor overwrites want.
func checkFloor(t *testing.T, c operators.Structured, want *mat.SymDense, positive bool) {
	t.Helper()
	diagonal, floor := c.Diagonal()
	for i := range diagonal {
		if !(math.Abs(diagonal[i]-want.At(i, i)) <= 1e-12) {
			t.Errorf("variance %d is %v, want %v", i, diagonal[i], want.At(i, i))
		}
		want.SetSym(i, i, want.At(i, i)-floor[i]+1e-12)
	}
	if !new(mat.Cholesky).Factorize(want) || floats.Max(floor) > 0 != positive {
		t.Errorf("the floor is %v", floor)
	}
}

func TestCombinationFaults(t *testing.T) {
	one, two, three := []float64{1}, operators.Identity(2), operators.Identity(3)
	members := [][]float64{{1, 2}, {3, 5}}
	square := func(entries ...float64) operators.Structured { return built(operators.NewDense(2, 2, entries)) }
	fault := func(_ operators.Structured, err error) error { return err }
	for want, err := range map[string]error{
		"has 1 members":          fault(covariance.Ensemble(members[:1], nil)),
		"has 1 values":           fault(covariance.Ensemble([][]float64{{1, 2}, {3}}, nil)),
		"value 0 of member 1":    fault(covariance.Ensemble([][]float64{{1}, {math.NaN()}}, nil)),
		"overflows":              fault(covariance.Ensemble([][]float64{{1}, {1e300}}, nil)),
		"whole number":           fault(covariance.Ensemble(members, three)),
		"a sigma of 1":           fault(covariance.Ensemble(members, square(4, 0, 0, 4))),
		"1 weights for 2":        fault(covariance.Sum(one, two, two)),
		"the first is of 2":      fault(covariance.Sum([]float64{1, 1}, two, three)),
		"weight 0":               fault(covariance.Sum([]float64{-1}, two)),
		"at least one block":     fault(covariance.BlockDiagonal()),
		"is missing":             fault(covariance.BlockDiagonal(two, nil)),
		"not symmetric":          fault(covariance.BlockDiagonal(square(1, 0.5, 0, 1))),
		"give 1, 2 or 6":         fault(covariance.Separable([]float64{1, 1, 1}, two, three)),
		"not positive definite":  fault(covariance.Separable(one, square(1, 2, 2, 1), three)),
		"and the limit is 1000":  fault(covariance.Separable(one, operators.Identity(1001), three)),
		"sigma 1 (counting from": fault(covariance.Separable([]float64{1, -1}, two, three)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// A hybrid of a static covariance and a localised ensemble, on a ring of 4.
func ExampleSum() {
	static, _ := covariance.MaternOnRing(covariance.Matern{Length: 0.5}, []float64{2}, 4)
	taper, _ := covariance.MaternOnRing(covariance.Matern{Length: 1}, []float64{1}, 4)
	flow, _ := covariance.Ensemble([][]float64{{1, 0, 2, 1}, {2, 1, 0, 1}, {3, 2, 1, 1}}, taper)
	hybrid, err := covariance.Sum([]float64{0.25, 0.75}, static, flow)
	if err != nil {
		fmt.Println(err)
		return
	}
	variances, _ := hybrid.Diagonal()
	fmt.Printf("%.2f\n", variances)
	// Output: [1.75 1.75 1.75 1.00]
}
