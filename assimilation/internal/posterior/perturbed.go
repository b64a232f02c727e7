package posterior

import (
	"context"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/innovation"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/operators"
)

const (
	// Plain averages of these many draws give a standard deviation to 4.4% and to 8.8%. The second
	// is for more unknowns than the third.
	manyDraws, fewDraws, largeState = 256, 64, 20_000

	// drawTolerance is the mean square of the residual of a draw's solve, in standard deviations.
	drawTolerance = 1e-4
)

// Draws returns how many perturbed analyses find the error of n unknowns.
func Draws(n int) int {
	if n > largeState {
		return fewDraws
	}
	return manyDraws
}

// perturbed analyses errors drawn from B and R. Each splits the background's error into an
// increment and the analysis error, which are independent. If the background's variances are
// known, the increments are thus a second estimate of the same thing.
func (l *Linear) perturbed(ctx context.Context, prior []float64) (Variances, error) {
	n, _ := l.B.Dims()
	draws, stream := Draws(n), sample.NewStream(0, "analysis error")
	factor := l.Preconditioner(ctx, preconditioning)
	left, explained, e := make([]float64, n), make([]float64, n), make([]float64, n)
	for range draws {
		clear(e)
		if err := stream.Perturb(ctx, e, l.B); err != nil {
			return Variances{}, err
		}
		increment, err := l.analyse(ctx, e, stream, factor)
		if err != nil {
			return Variances{}, err
		}
		for j, g := range increment {
			left[j] += (e[j] - g) * (e[j] - g) / float64(draws)
			explained[j] += g * g / float64(draws)
		}
	}
	v := Variances{Values: left, Method: Perturbed, Accuracy: 1 / math.Sqrt(2*float64(draws)), Count: draws}
	if prior == nil {
		return v, nil
	}
	squares, counted := 0.0, 0.0
	for j, whole := range prior {
		if whole > 0 {
			f := share(left[j]/whole, explained[j]/whole)
			left[j], squares, counted = f*whole, squares+leftWeight(f), counted+1
		}
	}
	v.Accuracy *= math.Sqrt(squares / max(counted, 1))
	return v, nil
}

// analyse returns the increment that a background error e and drawn observation errors give.
func (l *Linear) analyse(ctx context.Context, e []float64, stream *sample.Stream, factor *innovation.Factor) ([]float64, error) {
	m, _ := l.Dims()
	if m == 0 {
		return make([]float64, len(e)), nil
	}
	d := make([]float64, m)
	if _, err := l.J.Apply(ctx, d, e, operators.Accuracy{}); err != nil {
		return nil, err
	}
	for i, part := range l.R.Split(d) {
		if err := stream.Perturb(ctx, part, l.R.Groups[i]); err != nil {
			return nil, err
		}
	}
	z, err := l.Solve(ctx, d, factor, func(float64) float64 { return drawTolerance * float64(m) })
	if err != nil {
		return nil, err
	}
	return l.Increment(ctx, z)
}

// share returns the fraction f of a variance that is left, given independent estimates of f and
// of 1 − f. It is one step of Fisher's scoring from their ratio, which is as efficient as the
// maximum of their likelihood.
func share(left, explained float64) float64 {
	f := left / (left + explained)
	w := leftWeight(f)
	if step := w*left + (1-w)*(1-explained); step > 0 && step < 1 {
		return step
	}
	return f
}

// leftWeight is the weight of the first of those estimates, whose variances go as f² and
// (1 − f)². It is also the factor by which the second lowers the variance of the result.
func leftWeight(f float64) float64 { return (1 - f) * (1 - f) / (f*f + (1-f)*(1-f)) }
