package runner_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/trustvar/trustvar/internal/testkit"
)

// linear is a problem that dense algebra solves. Only the first component is observed.
const linear = `
background: {state: [1, -1], covariance: {matrix: [[2, 0.5], [0.5, 1]]}}
model: {matrix: [[0.9, 0.4], [-0.3, 1]]}
observations:
  - {values: [1.5, -0.5, 0.2, -2, 0.7, 1], step: [0, 3, 2, 4, 13, 12], operator: {select: 0}, covariance: {sigma: 0.5}}
solver: {tolerance: 1e-14}
`

var (
	linearB     = mat.NewDense(2, 2, []float64{2, 0.5, 0.5, 1})
	linearModel = mat.NewDense(2, 2, []float64{0.9, 0.4, -0.3, 1})
	linearData  = map[int]float64{0: 1.5, 3: -0.5, 2: 0.2, 4: -2, 13: 0.7, 12: 1}
)

// propagator takes the first state and some errors to the state at a step.
func propagator(step, errors int) *mat.Dense {
	g := mat.NewDense(2, 2+2*errors, nil)
	for k := range min(step, errors) + 1 {
		g.Slice(0, 2, 2*k, 2*k+2).(*mat.Dense).Pow(linearModel, step-k)
	}
	return g
}

func stateAt(step int, x []float64) []float64 {
	var state mat.VecDense
	state.MulVec(propagator(step, len(x)/2-1), mat.NewVecDense(len(x), x))
	return state.RawVector().Data
}

// analyse uses the Kalman gain, and also returns the cost of each pair of unknowns. q may be nil.
func analyse(background []float64, data map[int]float64, q *mat.Dense, fgat bool) (x, costs []float64) {
	errors := 0
	for step := range data {
		if q != nil {
			errors = max(errors, step)
		}
	}
	x = append(slices.Clone(background), make([]float64, 2*errors)...)
	if len(data) == 0 {
		return x, nil
	}
	p := mat.NewDense(len(x), len(x), nil)
	for k, block := 0, linearB; k <= errors; k, block = k+1, q {
		p.Slice(2*k, 2*k+2, 2*k, 2*k+2).(*mat.Dense).Copy(block)
	}
	var rows, departures []float64
	for step, y := range data {
		step = max(step, 0) // in a gap between windows
		departures = append(departures, y-stateAt(step, x)[0])
		if fgat {
			step = 0
		}
		rows = append(rows, propagator(step, errors).RawRowView(0)...)
	}
	h := mat.NewDense(len(data), len(x), rows)
	var s, weights, dual, increment mat.Dense
	s.Product(h, p, h.T())
	for i := range departures {
		s.Set(i, i, s.At(i, i)+0.25)
	}
	testkit.Must(0, weights.Solve(&s, mat.NewVecDense(len(data), departures)))
	dual.Mul(h.T(), &weights)
	increment.Mul(p, &dual)
	for k := 0; k < len(x); k += 2 {
		costs = append(costs, floats.Dot(dual.RawMatrix().Data[k:k+2], increment.RawMatrix().Data[k:k+2])/2)
	}
	return floats.AddTo(x, x, increment.RawMatrix().Data), costs
}

func expect(t *testing.T, what string, got, want []float64) {
	t.Helper()
	if !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

var constraints = []struct {
	set string
	q   *mat.Dense
}{
	{"model.fgat=false", nil},
	{"model.fgat=true", nil},
	{"model.error={sigma: [0.3, 0]}", mat.NewDense(2, 2, []float64{0.09, 0, 0, 0})},
	{"model.error={matrix: [[0.2, 0.1], [0.1, 0.3]]}", mat.NewDense(2, 2, []float64{0.2, 0.1, 0.1, 0.3})},
	{"model.error={matrix: [[0.2, 0.2], [0.2, 0.2]]}", mat.NewDense(2, 2, []float64{0.2, 0.2, 0.2, 0.2})},
}

func TestOneWindowAgainstTheKalmanGain(t *testing.T) {
	for _, c := range constraints {
		t.Run(c.set, func(t *testing.T) {
			// Neither a start nor a bound that is not reached may change the answer.
			r := solve(t, linear, c.set, "initial=[0, 0]", "bounds.lower=-100")
			x, costs := analyse([]float64{1, -1}, linearData, c.q, c.set == "model.fgat=true")
			expect(t, "solution", r.array("solution.npy"), x[:2])
			expect(t, "Jb and Jq", []float64{r.Diagnostics.Jb, r.Diagnostics.Jq}, []float64{costs[0], floats.Sum(costs[1:])})
			if c.q == nil {
				return
			}
			var trajectory []float64
			for step := range 14 {
				trajectory = append(trajectory, stateAt(step, x)...)
			}
			expect(t, "errors", r.array("model_errors.npy"), x[2:])
			expect(t, "trajectory", r.array("trajectory.npy"), trajectory)
		})
	}
}

func TestCyclesAgainstTheKalmanGain(t *testing.T) {
	for _, c := range constraints[:4] {
		for _, s := range [][2]int{{3, 3}, {5, 2}, {2, 4}} {
			t.Run(fmt.Sprint(c.set, s), func(t *testing.T) {
				r := solve(t, linear, c.set, fmt.Sprintf("cycle={window: %d, advance: %d}", s[0], s[1]))
				var want []float64
				background := []float64{1, -1}
				for start, seen := 0, math.MinInt; seen < 13; start, seen = start+s[1], start+s[0] {
					data := map[int]float64{}
					for step, y := range linearData {
						if step > seen && step <= start+s[0] {
							data[step-start] = y
						}
					}
					x, _ := analyse(background, data, c.q, c.set == "model.fgat=true")
					want, background = append(want, stateAt(s[0], x)...), stateAt(s[1], x)
				}
				expect(t, "analyses", r.array("analyses.npy"), want)
			})
		}
	}
}
