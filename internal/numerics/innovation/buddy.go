package innovation

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// mostTogether is how many observations are compared by dense algebra, in about a second.
	mostTogether = 1000

	// buddies is how many neighbours predict an observation when there are more.
	buddies = 40
)

// LeaveOneOut predicts each of the innovations d from the others: from all of them, or from the
// nearest if there are many. If there are many and they have no positions, each is predicted from the
// others in its [Errors.Section].
//
// Unless limits is nil, it rejects an observation whose error exceeds its limit, in standard
// deviations. It rejects the worst first, and then predicts the rest without it. A rejected
// observation keeps the prediction that it failed.
func (s *System) LeaveOneOut(ctx context.Context, d, limits []float64) (p Predictions, rejected []int, err error) {
	m := len(d)
	p = Predictions{make([]float64, m), make([]float64, m)}
	if l := s.Local(); m > mostTogether && l != nil {
		near, err := newNearBuddies(ctx, l, d, p)
		if err != nil {
			return p, nil, err
		}
		rejected, err = p.rejectWorstFirst(ctx, limits, near.remove)
		return p, rejected, err
	}
	parts := (m + mostTogether - 1) / mostTogether
	for k := range parts {
		rows := s.R.Section(k, parts)
		c, err := s.Subset(rows).Factorise(ctx)
		if err != nil {
			return p, nil, err
		}
		all := newAllBuddies(c, Pick(d, rows))
		if limits != nil {
			own, err := all.rejectWorstFirst(ctx, Pick(limits, rows), all.remove)
			if err != nil {
				return p, nil, err
			}
			for _, i := range own {
				rejected = append(rejected, rows[i])
			}
		}
		scatter(p.Errors, all.Errors, rows)
		scatter(p.Sigmas, all.Sigmas, rows)
	}
	return p, rejected, nil
}

// rejectWorstFirst calls remove, which renews the predictions of the observations that are left.
func (p Predictions) rejectWorstFirst(ctx context.Context, limits []float64, remove func(i int)) (rejected []int, err error) {
	limits = slices.Clone(limits)
	for ctx.Err() == nil {
		worst, most := -1, 0.0
		for i, limit := range limits {
			if deviations := math.Abs(p.Errors[i]) / p.Sigmas[i]; deviations > limit && deviations > most {
				worst, most = i, deviations
			}
		}
		if worst < 0 {
			break
		}
		rejected, limits[worst] = append(rejected, worst), math.Inf(1)
		remove(worst)
	}
	return rejected, ctx.Err()
}

// allBuddies predicts from all the others. With Q = S⁻¹, the error is (Qd)ᵢ/Qᵢᵢ and its
// variance 1/Qᵢᵢ. To remove observation i is to take uuᵀ from Q, for u = Qeᵢ/√Qᵢᵢ.
type allBuddies struct {
	Predictions
	factor      *Cholesky
	z, diagonal []float64 // Qd, and the diagonal of Q
	downdates   [][]float64
	gone        []bool
}

func newAllBuddies(c *Cholesky, d []float64) *allBuddies {
	m := len(d)
	b := &allBuddies{Predictions: Predictions{make([]float64, m), make([]float64, m)}, factor: c, z: d, diagonal: make([]float64, m), gone: make([]bool, m)}
	c.Solve(b.z)
	g := make([]float64, m)
	for a := range g {
		c.InverseRow(g[:a+1])
		for i, v := range g[:a+1] {
			b.diagonal[i] += v * v
		}
	}
	b.predict()
	return b
}

func (b *allBuddies) predict() {
	for i, q := range b.diagonal {
		if !b.gone[i] {
			b.Errors[i], b.Sigmas[i] = b.z[i]/q, 1/math.Sqrt(q)
		}
	}
}

func (b *allBuddies) remove(i int) {
	u := make([]float64, len(b.z))
	u[i] = 1
	b.factor.Solve(u)
	for _, earlier := range b.downdates {
		floats.AddScaled(u, -earlier[i], earlier)
	}
	floats.Scale(1/math.Sqrt(u[i]), u)
	floats.AddScaled(b.z, -b.z[i]/u[i], u)
	for j, v := range u {
		b.diagonal[j] -= v * v
	}
	b.downdates, b.gone[i] = append(b.downdates, u), true
	b.predict()
}

// nearBuddies predicts each observation from its nearest.
type nearBuddies struct {
	Predictions
	local *Local
	d     []float64
	tree  *tree
	sets  Pattern
	users [][]int32 // the observations that each has helped to predict
	work  patch
}

func newNearBuddies(ctx context.Context, l *Local, d []float64, p Predictions) (*nearBuddies, error) {
	m := len(d)
	b := &nearBuddies{Predictions: p, local: l, d: d, tree: newTree(l.positions(), make([]int32, m)), sets: make(Pattern, m), users: make([][]int32, m)}
	if err := inParallel(ctx, m, rowGrain, b.predict); err != nil {
		return nil, err
	}
	for i := range b.sets {
		b.note(i, nil)
	}
	return b, nil
}

func (b *nearBuddies) predict(w *patch, i int) {
	set, _ := b.tree.nearest(b.tree.points[i], buddies+1, removed)
	set = append(slices.DeleteFunc(set, func(j int32) bool { return int(j) == i }), int32(i))
	g := make([]float64, len(set))
	w.regress(g, b.local, set)
	b.sets[i] = set
	b.set(i, g, set, b.d)
}

// note records that the prediction of i uses each of its neighbours, except those in before, which are
// already recorded.
func (b *nearBuddies) note(i int, before []int32) {
	for _, j := range b.sets[i] {
		if !slices.Contains(before, j) {
			b.users[j] = append(b.users[j], int32(i))
		}
	}
}

func (b *nearBuddies) remove(i int) {
	b.tree.ranks[i] = removed
	for _, user := range b.users[i] {
		if before := b.sets[user]; b.tree.ranks[user] != removed {
			b.predict(&b.work, int(user))
			b.note(int(user), before)
		}
	}
}
