package innovation

import (
	"context"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/boxes"
	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// Kriging cuts the state into tiles, and finds the variances in each from the observations
// nearest to it. Since it leaves the others out, it overestimates the variances.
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
	// These limit the values in a tile. A smaller tile would not repay its factorisation, and the
	// covariances of a larger one would not stay in the cache.
	smallestTile, largestTile = 8, 512

	// Between those sizes, its radius is at most this share of the distance from its nearest
	// observation to its farthest, so that a value at its edge still has its own nearest.
	tileShare = 0.5

	// An observation has little effect beyond faint correlation lengths, and none beyond farthest. Between
	// the two, tiles grow with the distance from the nearest observation.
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
	b := boxes.Around(values, among(points))
	if centre := b.Centre(); len(values) <= largestTile {
		found, reach := k.observations.nearest(centre, k.neighbours, removed)
		gap, radius := math.Sqrt(squaredDistance(&centre, &k.observations.points[found[0]])), math.Sqrt(squaredDistance(&centre, &b.Low))
		if radius <= farthest && (len(values) <= smallestTile || radius <= tileShare*max(reach-gap, gap-faint)) {
			k.tiles = append(k.tiles, tile{centre, values})
			return
		}
	}
	lower, upper := bisect(&b, points, values)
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
			kernels.Subtract(w.Row(a)[:a], w.cross[:a], row)
			for j := range row {
				row[j] *= w.Inverse[a]
				squares[j] += row[j] * row[j]
			}
		}
		for at, j := range values {
			reduction[j] = squares[at]
		}
	})
}
