package trustregion

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// A bound is often the edge of an operator's domain, as zero is for the square root of rain.
// The derivative is infinite there, so it is taken a little inside.
//
// A report of zero then costs (√x)²/2σ², which is a straight line. Gauss–Newton gives it the
// curvature 1/4xσ² instead, which holds x near the bound however hard the rest pulls. So rows
// whose squares are straight lines enter a step by their slopes alone.

// insets are the distances from a bound, in standard deviations, at which a derivative is sought.
var insets = []float64{1e-8, 1e-14}

const (
	// The departures are sampled at intervals of about sampleInterval standard deviations.
	sampleInterval = 1e-2

	// A row is straight if its square has under the fraction straightShare of the curvature
	// that Gauss–Newton gives it.
	straightShare = 1e-6

	// A row is bent if its changes over the two intervals differ by the fraction bentShare.
	bentShare = 0.1
)

// edge describes how the rows of a bounded analysis curve near a point, which their derivatives do not tell.
type edge struct {
	straight, bent []bool // for each departure; straight is nil if none is

	// inside has the departures where the derivative was taken, if that is not at the point.
	inside []float64
}

// inwards returns x with variable j moved by a distance towards its further bound, and by
// no more than a quarter of the way.
func (f *objective) inwards(j int, x, distance float64) float64 {
	down, up := f.box.Room(j, x)
	if down > up {
		return x - min(distance, down/4)
	}
	return x + min(distance, up/4)
}

// examineRows samples the departures at two more points on a line from pt.
func (f *objective) examineRows(ctx context.Context, pt *point, sigma []float64) (e edge, err error) {
	rng, x := rand.New(rand.NewPCG(27, 28)), make([]float64, f.n)
	for j := range x {
		x[j] = f.inwards(j, pt.x[j], sampleInterval*sigma[j]*(1+rng.Float64()))
	}
	var samples [2][]float64
	for k := range samples {
		sample, err := f.sample(ctx, x)
		if undefined(err) {
			return e, nil
		} else if err != nil {
			return e, err
		}
		samples[k] = slices.Clone(sample.stacked)
		floats.Add(x, floats.SubTo(make([]float64, f.n), x, pt.x))
		f.box.Clip(x)
	}
	for i, t := range f.problem.Terms {
		_, independent := t.Weight.Variances()
		for _, d := range pt.departures[i] {
			near, far := samples[0][len(e.bent)], samples[1][len(e.bent)]
			first, second := near-d, far-near
			e.bent = append(e.bent, math.Abs(second-first) > bentShare*math.Abs(first))
			e.straight = append(e.straight, independent && math.Abs(second*(far+near)-first*(near+d)) < straightShare*first*first)
		}
	}
	if !slices.Contains(e.straight, true) {
		e.straight = nil
	}
	return e, nil
}

// linearizeInBox is linearize for a bounded analysis.
func (f *objective) linearizeInBox(ctx context.Context, pt *point) (jacobian, error) {
	sigma, err := f.deviations(ctx)
	if err != nil {
		return jacobian{}, err
	}
	// This comes first, since a linearisation may rest on the operator's last evaluation.
	e, err := f.examineRows(ctx, pt, sigma)
	if err != nil {
		return jacobian{}, err
	}
	j, failure := f.problem.linearize(ctx, pt)
	if j.edge = e; !errors.Is(failure, operators.ErrNotFinite) || e.bent == nil {
		return j, failure
	}
	for _, inset := range insets {
		x := slices.Clone(pt.x)
		for k := range x {
			if f.box.Touches(k, x[k]) {
				x[k] = f.inwards(k, x[k], max(inset*sigma[k], epsilon*math.Abs(x[k])))
			}
		}
		inside, err := f.sample(ctx, x)
		if err == nil {
			if e.inside = slices.Clone(inside.stacked); !e.standsFor(pt) {
				continue
			}
			j, err = f.problem.linearize(ctx, inside)
		}
		if j.edge = e; !undefined(err) && !errors.Is(err, operators.ErrNotFinite) {
			return j, err
		}
	}
	return jacobian{}, failure
}

// standsFor reports whether a derivative taken inside will do at pt. It will not if the move
// there outweighs the departure of a bent row, whose slope would be lost.
func (e edge) standsFor(pt *point) bool {
	for k, d := range pt.stacked {
		if e.bent[k] && math.Abs(e.inside[k]-d) > math.Abs(d) && (e.straight == nil || !e.straight[k]) {
			return false
		}
	}
	return true
}

// withoutStraightRows returns the Gauss–Newton matrix of the other rows, and what b lacks of
// the slopes of the straight ones. Those need the departures from where the derivative was taken.
func (q *quadratic) withoutStraightRows(ctx context.Context) (g *operators.Normal, lacking []float64, err error) {
	pt, terms, k := q.at, slices.Clone(q.weighted(q.at)), 0
	scratch, err := newPoint(pt.problem, q.f.n)
	if err != nil {
		return nil, nil, err
	}
	for i, departures := range pt.departures {
		kept := make([]float64, len(departures))
		for j, d := range departures {
			switch {
			case !q.edge.straight[k]:
				kept[j] = 1
			case q.edge.inside == nil:
			case pt.roots[i] == nil:
				scratch.stacked[k] = q.edge.inside[k] - d
			case pt.roots[i][j] > 0:
				scratch.stacked[k] = (q.edge.inside[k] - d) * pt.robustRow(i, j).weight / pt.roots[i][j]
			}
			k++
		}
		if slices.Contains(kept, 0) {
			terms[i].Jacobian = &scaledRows{terms[i].Jacobian, kept, make([]float64, len(kept))}
		}
	}
	if q.edge.inside != nil {
		lacking = make([]float64, q.f.n)
		if err := q.gradientOf(ctx, lacking, scratch, 0); err != nil {
			return nil, nil, err
		}
	}
	g, err = operators.NewNormal(q.model, terms...)
	return g, lacking, err
}
