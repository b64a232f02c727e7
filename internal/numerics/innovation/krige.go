package innovation

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Kriging cuts the state into tiles, and finds the variances in each from the observations
// nearest to it. Since it leaves the others out, it errs upwards.
type Kriging struct {
	local        *Local
	neighbours   int
	observations *tree
	tiles        []tile
}

type tile struct {
	centre entrywise.Point
	values []int32
}

const (
	// A tile has between about these many values. The first shares out the cost of its
	// factor, and the second keeps its covariances in the cache.
	smallestTile, largestTile = 8, 512

	// Between those sizes, its radius is at most this share of the distance from its nearest
	// observation to its farthest, so that a value at its edge still has its own nearest.
	tileShare = 0.5

	// Beyond these distances, in lengths, an observation counts for little, and for nothing.
	// Between them, tiles grow with the distance from the nearest.
	faint, farthest = 2, 64
)

// Kriging plans the tiles of the first n values of the state.
func (l *Local) Kriging(n, neighbours int) *Kriging {
	k := &Kriging{local: l, neighbours: neighbours, observations: newTree(l.positions(), make([]int32, len(l.j.rows)))}
	points := make([]entrywise.Point, n)
	for j := range points {
		points[j] = l.b.Position(j)
	}
	k.cut(points, numeric.UpTo[int32](n))
	return k
}

func (k *Kriging) cut(points []entrywise.Point, values []int32) {
	b := boxOf(points, values)
	if centre := b.centre(); len(values) <= largestTile {
		found, reach := k.observations.nearest(centre, k.neighbours, removed)
		gap, radius := math.Sqrt(squaredDistance(&centre, &k.observations.points[found[0]])), math.Sqrt(squaredDistance(&centre, &b.low))
		if radius <= farthest && (len(values) <= smallestTile || radius <= tileShare*max(reach-gap, gap-faint)) {
			k.tiles = append(k.tiles, tile{centre, values})
			return
		}
	}
	lower, upper := b.bisect(points, values)
	k.cut(points, lower)
	k.cut(points, upper)
}

// Reduce writes how far the observations lower each variance. If only is not nil, it does so
// only in the tiles of those values.
func (k *Kriging) Reduce(ctx context.Context, reduction []float64, only []int32) error {
	return inParallel(ctx, len(k.tiles), 1, func(w *patch, t int) {
		values := k.tiles[t].values
		if only != nil && !slices.ContainsFunc(only, func(j int32) bool { return slices.Contains(values, j) }) {
			return
		}
		observations, _ := k.observations.nearest(k.tiles[t].centre, k.neighbours, removed)
		w.form(k.local, observations, values)
		squares := w.sum[:len(values)]
		clear(squares)
		for a, row := range w.cross { // forward substitution, for all the values at once
			kernels.Subtract(w.Cholesky.row(a)[:a], w.cross[:a], row)
			for j := range row {
				row[j] *= w.inverse[a]
				squares[j] += row[j] * row[j]
			}
		}
		for at, j := range values {
			reduction[j] = squares[at]
		}
	})
}
