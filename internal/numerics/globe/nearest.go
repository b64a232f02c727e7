package globe

import (
	"sync/atomic"

	"gonum.org/v1/gonum/spatial/kdtree"
	"gonum.org/v1/gonum/spatial/r3"
)

// Nearest returns the k points that are nearest to v on the unit sphere, the nearest first.
// Its first call builds a k-d tree.
func (m *Mesh) Nearest(v r3.Vec, k int) []int {
	m.indexPoints.Do(func() {
		all, list := make([]site, m.Len()), make(sites, 0, m.Len())
		for i := range all {
			if p := m.Vector(i); m.placed(i) {
				all[i], list = site{[3]float64{p.X, p.Y, p.Z}, i}, append(list, &all[i])
			}
		}
		m.points = pointIndex{kdtree.New(list, false), make([]atomic.Uint64, len(all))}
	})
	keeper := kdtree.NewNKeeper(k)
	m.points.NearestSet(keeper, &site{at: [3]float64{v.X, v.Y, v.Z}})
	found := make([]int, 0, k)
	for _, near := range keeper.Heap {
		if s, ok := near.Comparable.(*site); ok {
			found = append(found, s.index)
		}
	}
	return found
}

type pointIndex struct {
	*kdtree.Tree
	spacings []atomic.Uint64 // the bits of [Mesh.spacing] at each point, or 0 until it is known
}

// site is a point of a mesh as a [kdtree.Comparable].
type site struct {
	at    [3]float64
	index int
}

func (s *site) Dims() int { return len(s.at) }

func (s *site) Compare(c kdtree.Comparable, d kdtree.Dim) float64 { return s.at[d] - c.(*site).at[d] }

func (s *site) Distance(c kdtree.Comparable) float64 {
	t := c.(*site)
	x, y, z := s.at[0]-t.at[0], s.at[1]-t.at[1], s.at[2]-t.at[2]
	return x*x + y*y + z*z
}

// sites is a [kdtree.Interface].
type sites []*site

func (s sites) Index(i int) kdtree.Comparable         { return s[i] }
func (s sites) Len() int                              { return len(s) }
func (s sites) Slice(start, end int) kdtree.Interface { return s[start:end] }

// Pivot splits at the median of three evenly spaced sites, so that the tree, and with it the
// order of points at equal distances, is the same in every run.
func (s sites) Pivot(d kdtree.Dim) int {
	a, b, c := len(s)/6, len(s)/2, 5*len(s)/6
	if s[a].at[d] > s[b].at[d] {
		a, b = b, a
	}
	if s[c].at[d] < s[a].at[d] {
		b = a
	} else if s[c].at[d] < s[b].at[d] {
		b = c
	}
	// Sites on the dividing plane go to either side in turn, since a grid has whole rows of them.
	last, below, turn := len(s)-1, 0, false
	s[b], s[last] = s[last], s[b]
	for i, pivot := 0, s[last].at[d]; i < last; i++ {
		if s[i].at[d] == pivot {
			turn = !turn
		}
		if s[i].at[d] < pivot || s[i].at[d] == pivot && turn {
			s[i], s[below] = s[below], s[i]
			below++
		}
	}
	s[below], s[last] = s[last], s[below]
	return below
}
