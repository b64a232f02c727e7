package trustregion_test

import (
	"context"
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/trustregion"
)

var (
	analyses      = flag.Int("analyses", 200, "how many random analyses to solve, each in two sets of units")
	firstAnalysis = flag.Int("first-analysis", 0, "the seed of the first of them")
)

// hardAnalyses are always solved. Their bounds leave an ensemble next to no room to move.
var hardAnalyses = []int{831, 4115, 4797}

// Each problem is solved as drawn, and again in other units and from other origins.
func TestRandomAnalysesAgreeWithDenseAlgebra(t *testing.T) {
	testenv.Slow(t)
	runs, converged := map[bool]int{}, map[bool]int{} // by convexity
	spaces := map[trustregion.Space]int{}
	seeds := slices.Clone(hardAnalyses)
	for k := range *analyses {
		if seed := *firstAnalysis + k; !slices.Contains(hardAnalyses, seed) {
			seeds = append(seeds, seed)
		}
	}
	for _, seed := range seeds {
		a, rng := drawAnalysis(t.Context(), seed).dense(t.Context()), dt.NewRand(-seed)
		for _, decades := range []float64{0, 12} {
			origin := 0.0
			if decades > 0 {
				origin = oneOf(rng, 0, 1e3, 1e6, 1e9)
			}
			state, obs := drawFrame(rng, len(a.xb), decades, origin), drawFrame(rng, len(a.y), decades, origin*a.sigmaO)
			name := fmt.Sprintf("seed %d, units 1e±%g, origins %g (%s)", seed, decades, origin, a.name)
			space := trustregion.StateSpace
			if a.lower == nil && a.loss.name == "squares" {
				space = oneOf(dt.NewRand(seed+int(decades)), space, trustregion.ObservationSpace, trustregion.ObservationSpace)
			}
			name += fmt.Sprintf(", %v space", space)
			r, err := a.solveAndCheck(t.Context(), state, obs, space)
			spaces[r.Space]++
			if runs[a.convex()]++; err != nil {
				t.Errorf("%s: %v", name, err)
			} else if r.Status == trustregion.Converged {
				converged[a.convex()]++
			} else {
				t.Logf("%s: convex %v: %v after %d steps, with %.1e of the cost left", name, a.convex(), r.Status, r.Counts.Iterations, r.Remaining/r.Cost)
			}
		}
	}
	t.Logf("converged: %d of %d convex runs, and %d of %d others", converged[true], runs[true], converged[false], runs[false])
	if t.Log(spaces); *analyses >= 100 && spaces[trustregion.ObservationSpace] < *analyses/20 {
		t.Error("too few were solved in observation space")
	}
	if float64(converged[true]) < 0.995*float64(runs[true]) {
		t.Error("too few of the convex problems converged")
	}
}

// Few of those problems are free of both bounds and losses, so here they are taken away.
func TestRandomAnalysesInObservationSpace(t *testing.T) {
	linear, converged, there := 0, 0, 0
	for seed := *firstAnalysis; seed < *firstAnalysis+*analyses; seed++ {
		drawn, rng := drawAnalysis(t.Context(), seed), dt.NewRand(-seed)
		drawn.lower, drawn.upper, drawn.loss = nil, nil, drawnLosses[0]
		a, decades, origin := drawn.dense(t.Context()), oneOf(rng, 0.0, 12), oneOf(rng, 0, 0, 1e3, 1e6, 1e9)
		state, obs := drawFrame(rng, len(a.xb), decades, origin), drawFrame(rng, len(a.y), decades, origin*a.sigmaO)
		r, err := a.solveAndCheck(t.Context(), state, obs, trustregion.ObservationSpace)
		if err != nil {
			t.Errorf("seed %d (%s): %v", seed, a.name, err)
		}
		if r.Space == trustregion.ObservationSpace {
			there++
		}
		if r.Status != trustregion.Converged {
			t.Logf("seed %d (%s): %v after %d steps", seed, a.name, r.Status, r.Counts.Iterations)
		}
		if a.convex() {
			if linear++; r.Status == trustregion.Converged {
				converged++
			}
		}
	}
	if t.Log(linear, converged, there); float64(converged) < 0.995*float64(linear) || there < *analyses*9/10 {
		t.Errorf("%d of %d linear problems converged, and %d of all used observation space", converged, linear, there)
	}
}

func (a denseAnalysis) solveAndCheck(ctx context.Context, state, obs frame, space trustregion.Space) (r trustregion.Result, err error) {
	outside := false
	p, err := a.posed(ctx, state, obs, func() { outside = true })
	if err != nil {
		return r, err
	}
	if r, err = trustregion.Minimize(ctx, p, state.to(a.start), trustregion.Settings{Space: space, SignalSamples: 1}); err != nil {
		return r, err
	}
	if r.DiagnosticError != nil {
		return r, r.DiagnosticError
	}
	for j := range p.Lower {
		if outside || r.X[j] < p.Lower[j] || r.X[j] > p.Upper[j] {
			return r, fmt.Errorf("%v, having left the bounds", r.Status)
		}
	}
	if r.Status != trustregion.Converged {
		return r, nil
	}

	const tolerance = 1e-8 // the default
	x := state.from(r.X)
	best := a.gaussNewton(x, func(float64) float64 { return 1 })
	allowed := tolerance*best.cost + a.roundingOfInputs(best, state, obs)
	if jo := a.observationCost(x); !(math.Abs(r.Cost-best.cost) <= allowed && math.Abs(r.Terms[0].Cost-jo) <= allowed) {
		return r, fmt.Errorf("converged at %.12g with Jo = %.12g, but dense algebra has %.12g and %.12g, ± %.2g", r.Cost, r.Terms[0].Cost, best.cost, jo, allowed)
	}
	for j, force := range best.forces {
		// The cost rises by at least ½(distance/σ)² with the distance from its minimum.
		if distance := math.Abs(x[j] - best.x[j]); !(distance <= math.Sqrt(2*allowed)*floats.Norm(a.root.RawRowView(j), 2)) {
			return r, fmt.Errorf("converged with variable %d off by %g", j, distance)
		}
		if force*force > 1e4*allowed/(a.sigmaO*a.sigmaO) && r.X[j] != p.Lower[j] && r.X[j] != p.Upper[j] {
			return r, fmt.Errorf("variable %d is %g from a bound that presses on it with %g", j, x[j]-best.x[j], force)
		}
	}
	// The quadratic of a robust loss has more curvature than the loss, and so promises less.
	if a.convex() && a.loss.name != "squares" {
		if least := a.trueMinimum(best.v); r.Cost-least > 100*allowed {
			return r, fmt.Errorf("converged at %.12g, but %.12g can be had", r.Cost, least)
		}
	}
	return r, nil
}

// roundingOfInputs returns the change in the least cost when the states, the bounds, the
// observations and the entries of B are each out by a few units in their last place.
func (a denseAnalysis) roundingOfInputs(best denseMinimum, state, obs frame) (change float64) {
	const ulps = 4 * numeric.Epsilon
	sizes, duals := make([]float64, len(best.x)), 0.0
	for j, x := range best.x {
		sizes[j] = math.Abs(x) + math.Abs(a.xb[j]) + math.Abs(state.origins[j])
		dual := math.Abs(best.weights[j] + best.forces[j])
		change, duals = change+ulps*sizes[j]*(dual+math.Abs(best.forces[j])), duals+dual*dual
	}
	for i, pull := range best.pulls {
		size := math.Abs(a.y[i]) + math.Abs(obs.origins[i])
		for j, h := range a.h.RawRowView(i) {
			size += math.Abs(h) * sizes[j]
		}
		change += ulps * size * (math.Abs(pull) + ulps*size/(a.sigmaO*a.sigmaO))
	}
	return change + ulps*duals*math.Sqrt(float64(len(best.x)))
}
