package vecchia

import (
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/lanes"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
)

// pattern says which earlier points the blocks of one level are estimated from.
type pattern struct {
	radius, reach float64 // of the first search and of the widest, from the nearest point of a block
	most          int
}

// newPattern gives the most neighbours to the levels whose spacing is near the correlation length.
// Finer levels add little variance, and in coarser ones few points are near enough to be correlated.
func newPattern(diagonal, reach float64, c *entrywise.Table) pattern {
	const (
		fewest, most = 14, 100
		critical     = 0.3  // a box gets the most neighbours once the correlation falls by this much across it
		density      = 6.25 // neighbours within one diagonal of a block, roughly
	)
	count := fewest + (most-fewest)*min(math.Sqrt(max(1-c.At(diagonal*diagonal), 0)/critical), 1)
	return pattern{radius: diagonal * math.Sqrt(count/density), reach: reach, most: int(count)}
}

// reach returns a distance beyond which a correlation is too small to be worth a neighbour.
func reach(c *entrywise.Table) (s float64) {
	const negligible, step = 1e-4, 0.1
	for c.At(s*s) > negligible {
		s += step
	}
	return s
}

// kriger is the workspace for one block.
type kriger struct {
	found    []int32
	keys     []uint64
	points   []Point
	cholesky linalg.Packed
	solved   [][lanes.Width]float64
}

// choose finds the neighbours of b. Where points are sparse it widens the search.
func (k *kriger) choose(b *block, t *tree, p pattern) {
	const growth = 1.4
	for radius := p.radius; ; radius *= growth {
		k.within(b, t, min(radius, p.reach))
		if len(k.keys) >= min(p.most, int(b.from)) || radius >= p.reach {
			break
		}
	}
	if len(k.keys) > p.most {
		slices.Sort(k.keys)
	}
	b.neighbours = make([]int32, min(len(k.keys), p.most))
	for i := range b.neighbours {
		b.neighbours[i] = int32(uint32(k.keys[i]))
	}
}

// within lists the earlier points that are within radius of any point of b. Their keys sort
// by distance, since the bits of positive numbers sort as the numbers do.
func (k *kriger) within(b *block, t *tree, radius float64) {
	own := t.sorted[b.from:][:b.size]
	var centre Point
	for _, at := range own {
		for d := range centre {
			centre[d] += at[d] / float64(len(own))
		}
	}
	extent := 0.0
	for i := range own {
		extent = max(extent, squaredDistance(&own[i], &centre))
	}
	k.found, k.keys = t.earlier(k.found[:0], &centre, math.Sqrt(extent)+radius, b.from), k.keys[:0]
	for _, j := range k.found {
		least := math.Inf(1)
		for i := range own {
			if d := squaredDistance(&own[i], &t.sorted[j]); d < least {
				least = d
			}
		}
		if least <= radius*radius {
			k.keys = append(k.keys, uint64(math.Float32bits(float32(least)))<<32|uint64(j))
		}
	}
}

// krige finds the weights and the noise of b. If L is the Cholesky factor of the
// correlations of the neighbours (1) and the block (2), they are L₂₁·L₁₁⁻¹ and L₂₂.
func (k *kriger) krige(b *block, sorted []Point, c *entrywise.Table) {
	k.points = k.points[:0]
	for _, j := range b.neighbours {
		k.points = append(k.points, sorted[j])
	}
	k.points = append(k.points, sorted[b.from:][:b.size]...)
	m, l := len(b.neighbours), &k.cholesky
	k.factorise(c)
	k.solved = slices.Grow(k.solved[:0], m)[:m]
	clear(k.solved)
	for i := range int(b.size) {
		row := l.Row(m + i)
		for j := range m {
			k.solved[j][i] = row[j]
		}
		for j := range i + 1 {
			b.noise[j][i] = float32(row[m+j])
		}
	}
	b.weights = make([][lanes.Width]float32, m)
	for j := m - 1; j >= 0; j-- {
		s := &k.solved[j]
		s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
		for i := j + 1; i < m; i++ {
			w, v := &k.solved[i], l.Row(i)[j]
			s0, s1, s2, s3, s4, s5, s6, s7 = s0-w[0]*v, s1-w[1]*v, s2-w[2]*v, s3-w[3]*v, s4-w[4]*v, s5-w[5]*v, s6-w[6]*v, s7-w[7]*v
		}
		v := l.Inverse[j]
		*s = [lanes.Width]float64{s0 * v, s1 * v, s2 * v, s3 * v, s4 * v, s5 * v, s6 * v, s7 * v}
		for i, w := range s {
			b.weights[j][i] = float32(w)
		}
	}
}

// factorise finds the Cholesky factor of the correlations of k.points.
func (k *kriger) factorise(c *entrywise.Table) {
	const jitter = 1e-6 // keeps the matrix definite, in spite of rounding and of the table
	k.cholesky.Resize(len(k.points))
	for i := range k.points {
		row := k.cholesky.Row(i)
		for j := range i {
			row[j] = (1 - jitter) * c.At(squaredDistance(&k.points[i], &k.points[j]))
		}
		row[i] = 1
	}
	k.cholesky.Factorise(0)
}
