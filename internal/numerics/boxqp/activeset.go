package boxqp

import (
	"context"
	"errors"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
)

const (
	// A round makes progress if it halves the number of variables that enter or leave the active set. If
	// none does, it must halve the residual. The method is given up after maxSetbacks rounds without
	// progress.
	maxSetbacks = 2

	// maxRounds bounds the rounds that do make progress.
	maxRounds = 30

	// A solve lowers the residual by solveMargin more than the goal seems to need, by at least
	// loosestSolve, and by at most tightestSolve. While the active set is still changing, the factor
	// choosingSolve is enough.
	solveMargin, loosestSolve, choosingSolve, tightestSolve = 0.3, 0.1, 1e-3, 1e-6
)

// activeSet is the state of the primal–dual active-set method. It minimises over the face on
// which some variables are held, holds those that have then left the box, frees those whose Lagrange
// multiplier has the wrong sign, and repeats.
type activeSet struct {
	*search
	m    move
	held []side
	sys  *system // of that face

	// finishing is set when it continues from the interior-point method. A lower bound on the minimum is
	// then known, so a step can meet the goal without the exact active set. Variables are then freed only
	// once the held ones are on their bounds.
	finishing bool

	tolerance float64 // of the next solve
	limit     int     // on its iterations, or 0
}

// run makes rounds until the goal is met or progress ends. A breakdown also ends it, and is no error.
func (a activeSet) run(ctx context.Context) (err error) {
	a.tolerance = a.firstTolerance()
	a.sys, err = a.face(ctx, a.held)
	fewest, before, setbacks := math.MaxInt, math.Inf(1), 0
	for round := 0; err == nil && round < maxRounds && setbacks < maxSetbacks; round++ {
		var residual float64
		var changes int
		if residual, changes, err = a.round(ctx); a.met() {
			break
		}
		if changes > fewest/2 || changes == 0 && residual > before/2 {
			setbacks++
		}
		if before = residual; changes > 0 {
			fewest, before = min(fewest, changes), math.Inf(1)
		}
	}
	if errors.Is(err, errBreakdown) {
		return nil
	}
	return err
}

// round returns the residual that it started from, and how many variables changed sides.
func (a *activeSet) round(ctx context.Context) (residual float64, changes int, err error) {
	a.sys.limit = a.limit
	if residual, err = a.sys.approach(ctx, a.m, a.b, a.targets(a.held), a.held, a.tolerance); err != nil {
		return 0, 0, err
	}
	near, err := a.offer(ctx, a.m, a.held)
	if err != nil || a.met() {
		return 0, 0, err
	}
	if changes = a.exchange(a.m, a.held, !a.finishing || near); changes > 0 {
		if a.sys, err = a.face(ctx, a.held); err != nil {
			return 0, 0, err
		}
	}
	if a.direct() {
		if changes > 0 { // start afresh, since a wrong active set can give huge multipliers, whose rounding errors would remain
			a.m = a.newMove()
		}
		return residual, changes, nil
	}
	if !near {
		if err = a.sys.land(ctx, a.m, a.targets(a.held), a.held); err == nil {
			near, err = a.offer(ctx, a.m, a.held)
		}
	}
	if a.tolerance = a.firstTolerance(); near && changes == 0 {
		a.tolerance = min(max(solveMargin/math.Sqrt(a.shortfall(a.best)), tightestSolve), loosestSolve)
	}
	return residual, changes, err
}

// firstTolerance guesses that the decrease is of the order of bᵀb.
func (r *search) firstTolerance() float64 {
	decrease := kernels.Dot(r.b, r.b) / 2
	if gap, _ := r.goal(-decrease); gap < decrease {
		return min(max(solveMargin*math.Sqrt(gap/decrease), choosingSolve), loosestSolve)
	}
	return choosingSolve
}

func (r *search) targets(held []side) []float64 {
	targets := make([]float64, r.n)
	for j, at := range held {
		if at != free {
			targets[j] = r.bound(j, at)
		}
	}
	return targets
}

// exchange updates the active set, and returns the number of variables that entered or left it.
func (r *search) exchange(m move, held []side, freeing bool) (changes int) {
	allowed := play(m)
	for j, at := range held {
		switch {
		case at == free && m.s[j] < r.lower[j]-allowed/2:
			held[j] = atLower
		case at == free && m.s[j] > r.upper[j]+allowed/2:
			held[j] = atUpper
		case freeing && !r.fixed(j) && float64(at)*r.multiplier(m, j) < 0:
			held[j] = free
		default:
			continue
		}
		changes++
	}
	return changes
}
