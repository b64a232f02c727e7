package runfile_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/testkit/testenv"
)

func TestTwinObservesTheTrueTrajectory(t *testing.T) {
	run := load(t, `twin: {truth: [1, 10], spin_up: 2}
model: {matrix: [[2, 0], [0, 3]]}
background: {covariance: {sigma: 0}}
observations:
  - {operator: {select: [1, ~, 0]}, step: [1, 0, 3], covariance: {sigma: 1e-9}}
  - {operator: {`+plugin("map", "H.npy")+`}, repeat_at: [0, 1], covariance: {sigma: 1e-9}}
  - {values: [5, 6]}`)
	if truth := []float64{4, 90}; !slices.Equal(run.Truth, truth) || !slices.Equal(run.Problem.Background.State, truth) {
		t.Errorf("truth %v, background %v", run.Truth, run.Problem.Background.State)
	}
	for i, want := range [][]float64{{270, 32}, {184, 372, 560, 548, 1104, 1660}, {5, 6}} {
		var inRows, inTerms []float64
		for _, row := range run.Groups[i].Rows {
			if row.LeftOut == "" {
				inRows = append(inRows, row.Value)
			}
		}
		for _, term := range run.terms(i) {
			inTerms = append(inTerms, term.Values...)
		}
		if !floats.EqualApprox(inTerms, want, 1e-8) || !slices.Equal(inRows, inTerms) {
			t.Errorf("group %d: %v in its terms and %v in its rows, want %v", i, inTerms, inRows, want)
		}
	}
}

func TestTwinErrorsHaveTheStatedCovariance(t *testing.T) {
	testenv.Slow(t)
	const steps = 4000
	run := load(t, `twin: {truth: 0}
model: identity
initial: 0
observations: [{repeat_at: {from: 1, to: 4000}, covariance: {matrix: R.npy}}]`)
	// Each row of the sample holds two steps, which should be independent.
	var sample []float64
	for _, term := range run.Problem.Terms {
		sample = append(sample, term.Values...)
	}
	var got mat.SymDense
	stat.CovarianceMatrix(&got, mat.NewDense(steps/2, 6, sample), nil)
	r := dense(t, run.Parts()[1].Covariance)
	for i := range 6 {
		for j := range 6 {
			want := 0.0
			if i/3 == j/3 {
				want = r.At(i%3, j%3)
			}
			sigma := math.Sqrt((r.At(i%3, i%3)*r.At(j%3, j%3) + want*want) / (steps / 2))
			if !(math.Abs(got.At(i, j)-want) <= 4*sigma) {
				t.Errorf("entry (%d, %d) is %.2f, want %v", i, j, got.At(i, j), want)
			}
		}
	}
}

func TestTwinStreams(t *testing.T) {
	const text = "size: 2000\ntwin: {truth: 5, perturbation: 2}\nbackground: {covariance: {sigma: 3}}\nobservations: [{name: a}]"
	draws := func(set ...string) [][]float64 {
		run := load(t, text, set...)
		minusTruth := func(x []float64) []float64 { return floats.SubTo(make([]float64, len(x)), x, run.Truth) }
		return [][]float64{run.Truth, minusTruth(run.Problem.Background.State), minusTruth(run.Problem.Terms[len(run.Groups)-1].Values)}
	}
	first, withAnotherGroup, reseeded := draws(), draws("observations=[{name: b}, {name: a}]"), draws("twin.seed=1")
	noise := 4 / math.Sqrt(2000)
	for k, sigma := range []float64{2, 3, 1} {
		if got := stat.StdDev(first[k], nil); math.Abs(got/sigma-1) > noise {
			t.Errorf("draw %d has the deviation %v, want %v", k, got, sigma)
		}
		if !slices.Equal(first[k], withAnotherGroup[k]) {
			t.Errorf("draw %d changed when a group was added", k)
		}
		for _, other := range [][]float64{reseeded[k], first[(k+1)%3]} {
			if c := stat.Correlation(first[k], other, nil); !(math.Abs(c) <= noise) {
				t.Errorf("draw %d has the correlation %v with another", k, c)
			}
		}
	}
}
