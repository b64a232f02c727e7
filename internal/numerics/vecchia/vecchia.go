// Package vecchia approximates the correlation matrix of any set of points by R·Rᵀ, where
// a product with R takes O(n) time whatever the length of the correlation.
//
// The points are ordered from coarse to fine. Each is its kriging estimate from the earlier
// points near it, plus independent noise with the kriging variance (Vecchia 1988). Points
// are taken in blocks that share their neighbours (Schäfer, Katzfuss and Owhadi 2021).
package vecchia

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/lanes"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// Root is the factor R. It must not be used by two goroutines at once.
type Root struct {
	place  []int32 // the rank of each point
	blocks []block
	work   []float64 // by rank, with room for a whole block at the end
}

// block gives the points of ranks from to from+size as weights·x[neighbours] + noise·ξ.
// Rounding these to float32 changes R a little, but R·Rᵀ stays symmetric and semidefinite.
type block struct {
	from, size int32
	neighbours []int32
	weights    [][lanes.Width]float32            // for each neighbour
	noise      [lanes.Width][lanes.Width]float32 // for each ξ
}

// BytesPerPoint is about the most memory that New takes.
const BytesPerPoint = 800

// New returns the root for one or more points, whose coordinates are in lengths.
func New(points []Point, c *entrywise.Table) *Root {
	const coincident = 1e-6 // lengths
	t := newTree(points, coincident)
	r := &Root{place: make([]int32, len(points)), work: make([]float64, len(t.sorted)+lanes.Width)}
	for i, twin := range t.twin {
		r.place[i] = t.rank[twin]
	}
	krigers := make([]kriger, parallel.Workers(len(points), 1<<10))
	var team parallel.Team
	var all [][]block
	far := reach(c)
	for _, l := range t.levels {
		blocks, p := t.blocks(l), newPattern(l.diagonal, far, c)
		const batch = 64
		team.Run(parallel.Func(func(worker, part int) {
			for k := part * batch; k < min((part+1)*batch, len(blocks)); k++ {
				krigers[worker].choose(&blocks[k], t, p)
				krigers[worker].krige(&blocks[k], t.sorted, c)
			}
		}), (len(blocks)+batch-1)/batch, len(krigers))
		all = append(all, blocks)
	}
	r.blocks = slices.Concat(all...)
	return r
}

// blocks cuts a level into runs of points that are close together.
func (t *tree) blocks(l level) []block {
	const span = 4 // diagonals
	var starts []int32
	for i, first := l.from, 0; i < l.to; i++ {
		if i == l.from || i-first == lanes.Width || math.Sqrt(squaredDistance(&t.sorted[i], &t.sorted[first])) > span*l.diagonal {
			starts, first = append(starts, int32(i)), i
		}
	}
	starts = append(starts, int32(l.to))
	blocks := make([]block, len(starts)-1)
	for k := range blocks {
		blocks[k].from, blocks[k].size = starts[k], starts[k+1]-starts[k]
	}
	return blocks
}

// Rank returns the number of columns of R, which is that of the distinct points.
func (r *Root) Rank() int { return len(r.work) - lanes.Width }

// Apply sets dst to R·xi.
func (r *Root) Apply(dst, xi []float64) {
	x := r.work
	for k := range r.blocks {
		b := &r.blocks[k]
		var sum [lanes.Width]float64
		lanes.Gather(&sum, b.weights, b.neighbours, x)
		lanes.Gather(&sum, b.noise[:b.size], inOrder[:b.size], xi[b.from:])
		copy(x[b.from:], sum[:]) // later blocks overwrite the lanes that are not in use
	}
	for i, rank := range r.place {
		dst[i] = x[rank]
	}
}

// Transpose sets xi to Rᵀ·v.
func (r *Root) Transpose(xi, v []float64) {
	x := r.work
	clear(x)
	clear(xi)
	for i, rank := range r.place {
		x[rank] += v[i]
	}
	for k := len(r.blocks) - 1; k >= 0; k-- {
		b := &r.blocks[k]
		own := [lanes.Width]float64(x[b.from:]) // the lanes that are not in use have no weight
		if own == [lanes.Width]float64{} {      // as most are, when v comes from observations
			continue
		}
		lanes.Scatter(x, b.weights, b.neighbours, &own)
		lanes.Scatter(xi[b.from:], b.noise[:b.size], inOrder[:b.size], &own)
	}
}

var inOrder = [lanes.Width]int32{0, 1, 2, 3, 4, 5, 6, 7}
