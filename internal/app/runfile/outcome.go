package runfile

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// Errors are root mean squares against the truth.
type Errors struct{ Background, Analysis float64 }

// RMSE returns the root mean square of x − truth.
func RMSE(x, truth []float64) float64 {
	return floats.Distance(x, truth, 2) / math.Sqrt(float64(len(x)))
}

// stateAt runs a model from the unknowns of a window.
func stateAt(ctx context.Context, model operators.Map, x []float64, step int) ([]float64, error) {
	if _, n := model.Dims(); step == 0 {
		return x[:n], nil
	}
	states, err := assimilation.Window{Model: model}.States(ctx, x, step)
	if err != nil {
		return nil, err
	}
	return states[0], nil
}

// EndErrors returns those of the solution x at the last step observed. It is nil unless
// the run is a twin experiment with a background, and with steps.
func (r *Run) EndErrors(ctx context.Context, x []float64) (*Errors, error) {
	if r.Truth == nil || r.Problem.Background == nil || r.usable.Model == nil {
		return nil, nil
	}
	last := 0
	for _, t := range slices.Concat(r.usable.terms...) {
		for _, i := range t.keep {
			last = max(last, t.table[i].Step)
		}
	}
	truth, err := stateAt(ctx, r.nature, r.Truth, last)
	if err != nil {
		return nil, err
	}
	background, err := stateAt(ctx, r.Model, r.Problem.Background.State[:r.Size], last)
	if err != nil {
		return nil, err
	}
	analysis, err := stateAt(ctx, r.Model, x, last)
	if err != nil {
		return nil, err
	}
	return &Errors{RMSE(background, truth), RMSE(analysis, truth)}, nil
}

// Trajectory returns the state at every step of a weak constraint's solution x.
func (r *Run) Trajectory(ctx context.Context, x []float64) ([]float64, error) {
	states, err := assimilation.Window{Model: r.Model}.States(ctx, x, upTo(len(x)/r.Size)...)
	return slices.Concat(states...), err
}

// ErrorCost returns Jq = ½ Σ ηᵀQ⁻¹η for the model errors η in the solution x, or NaN if Q fails or
// is too ill-conditioned to tell. The solver knows only Jb + Jq, since it inverts neither B nor Q.
func (r *Run) ErrorCost(ctx context.Context, x []float64) (total float64) {
	for eta := range slices.Chunk(x[r.Size:], r.Size) {
		if q, ok := r.ModelError.(*operators.Diagonal); ok {
			variances, _ := q.Diagonal()
			for i, v := range variances {
				if v > 0 {
					total += eta[i] * eta[i] / v / 2
				}
			}
			continue
		}
		if floats.Norm(eta, 1) == 0 {
			continue
		}
		// η is in the range of Q, so ½vᵀQv − ηᵀv has a least value even if Q is singular.
		s, err := subproblem.Solve(ctx, r.ModelError, eta, subproblem.Settings{Epsilon: 1e-6, MaxIterations: 1000})
		if err != nil || s.Status != subproblem.Converged {
			return math.NaN()
		}
		total -= s.Value
	}
	return total
}

// Probe returns numbers that change if an operator or a covariance does: the length
// of what each makes of the state x, or of a vector of ones.
func (r *Run) Probe(ctx context.Context, x []float64) (map[string]float64, error) {
	lengths, parts := map[string]float64{}, r.Parts
	if r.nature != nil {
		parts = append(slices.Clip(parts), Part{Name: "twin.model", Operator: r.nature})
	}
	for _, p := range parts {
		if p.Operator != nil {
			outputs, _ := p.Operator.Dims()
			y := make([]float64, outputs)
			if err := p.Operator.Evaluate(ctx, y, x); err != nil {
				return nil, err
			}
			lengths["the output of "+p.Name] = floats.Norm(y, 2)
		}
		if p.Covariance != nil {
			n, _ := p.Covariance.Dims()
			y := make([]float64, n)
			if _, err := p.Covariance.Apply(ctx, y, slices.Repeat([]float64{1}, n), operators.Accuracy{}); err != nil {
				return nil, err
			}
			lengths["a product with the covariance of "+p.Name] = floats.Norm(y, 2)
		}
	}
	return lengths, nil
}
