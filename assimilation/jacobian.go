package assimilation

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// stackedLinear is the Jacobian of a stackedMap, or a linear operator stacked.
type stackedLinear struct {
	stack
	jacobians []operators.Linear // one for each state

	// amplification is the ω of the picked rows over the operator's own, in the
	// last inexact product. It is zero before there has been one.
	amplification float64
}

func (l *stackedLinear) Evaluate(ctx context.Context, dst, x []float64) error {
	_, err := l.Apply(ctx, dst, x, operators.Accuracy{})
	return err
}

func (l *stackedLinear) Linearize(context.Context, []float64) (operators.Linear, error) {
	return l, nil
}

// Apply asks twice if it must. An operator's ω is relative to all its outputs,
// and the error may lie wholly in the few that are picked, so how much to ask
// for is known only once a product has been seen.
func (l *stackedLinear) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	if err := l.check(len(dst), len(x)); err != nil {
		return operators.Report{}, err
	}
	asked := l.tighten(acc)
	first, reached, err := l.apply(ctx, dst, x, asked)
	if err != nil || first.Omega <= acc.Omega || reached > asked.Omega {
		return first, err // good enough, or the best that the operator can do
	}
	if asked = l.tighten(acc); first.Omega >= 1 {
		asked = operators.Accuracy{}
	}
	second, _, err := l.apply(ctx, dst, x, asked)
	second.Cost = second.Cost.Add(first.Cost)
	return second, err
}

// tighten leaves a factor of two to spare, so that most products are made once.
func (l *stackedLinear) tighten(acc operators.Accuracy) operators.Accuracy {
	if l.amplification == 0 {
		return acc
	}
	return operators.Accuracy{Omega: acc.Omega / max(1, 2*l.amplification)}
}

// apply also returns the largest ω that the operator reported.
func (l *stackedLinear) apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, float64, error) {
	var total operators.Report
	bound := 0.0 // of the norm of the error in dst
	err := l.each(ctx, x, func(k int, state []float64) error {
		report, err := l.jacobians[k].Apply(ctx, l.all, state, acc)
		total = beside(total, report)
		l.take(dst, k)
		if report.Omega > 0 {
			// ‖c − Jx‖ ≤ ω‖Jx‖ ≤ ω‖c‖/(1 − ω), and a row picked r times counts √r times.
			whole := report.Omega / (1 - report.Omega) * definedNorm(l.all)
			bound = math.Hypot(bound, whole*math.Sqrt(l.repeats(k)))
		}
		return err
	})
	worst := total.Omega
	if worst > 0 {
		switch norm := floats.Norm(dst, 2); {
		case worst < 1 && bound == 0:
			total.Omega = 0
		case worst < 1 && 2*bound < norm:
			total.Omega = bound / (norm - bound)
		default: // the picked rows may be all error
			total.Omega, total.Estimated = max(1, worst), true
		}
		l.amplification = total.Omega / worst
	}
	return total, worst, err
}

// repeats returns the most times that one output is picked at state k. It overwrites l.all.
func (l *stackedLinear) repeats(k int) float64 {
	clear(l.all)
	for _, p := range l.picks[k] {
		l.all[p.from]++
	}
	return floats.Max(l.all)
}

// definedNorm skips NaN, which an operator may give for outputs that are not picked.
func definedNorm(x []float64) float64 {
	sum := 0.0
	for _, v := range x {
		if !math.IsNaN(v) {
			sum += v * v
		}
	}
	return math.Sqrt(sum)
}

func (l *stackedLinear) ApplyTranspose(ctx context.Context, dst, y []float64, acc operators.Accuracy) (operators.Report, error) {
	var total operators.Report
	if err := l.check(len(y), len(dst)); err != nil {
		return total, err
	}
	clear(dst)
	err := l.each(ctx, dst, func(k int, state []float64) error {
		clear(l.all)
		for _, p := range l.picks[k] {
			l.all[p.from] += y[p.to]
		}
		report, err := l.jacobians[k].ApplyTranspose(ctx, state, l.all, acc)
		total = beside(total, report)
		return err
	})
	return total, err
}

// beside returns the report of two products that fill different parts of one vector.
func beside(a, b operators.Report) operators.Report {
	return operators.Report{Omega: max(a.Omega, b.Omega), Estimated: a.Estimated || b.Estimated, Cost: a.Cost.Add(b.Cost)}
}
