package precondition

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/lanes"
)

// submatrices is the workspace for choosing the neighbours of a block in a [Sum], and for forming their
// correlations. Its tables are all zeros between calls.
type submatrices struct {
	*Sum
	place []int32 // for each variable: 1 + its place in the list at hand
	last  []int32 // for each column of J: likewise

	candidates []candidate
	columns    []candidate // of J
	links      []link
	weights    []float64 // of the members
}

// candidate is a variable, and about the sum of its squared correlations with those of a block.
type candidate struct {
	index    int32
	strength float32
}

// link is an entry of J, in a list of those that the members have in one column.
type link struct {
	value            float64
	member, previous int32
}

func newSubmatrices(s *Sum) *submatrices {
	return &submatrices{Sum: s, place: make([]int32, len(s.weight)), last: make([]int32, len(s.background))}
}

// strengthen adds to the strength of candidate j in a list, given a table of their places.
func strengthen(list []candidate, place []int32, j int32, strength float32) []candidate {
	if place[j] == 0 {
		place[j] = int32(len(list) + 1)
		return append(list, candidate{j, strength})
	}
	list[place[j]-1].strength += strength
	return list
}

// choose fills members with the earlier variables that are most correlated with a block, and then
// with the block's own. Both lists are filled up with −1.
func (s *submatrices) choose(members []int32, block span) {
	for k := range members {
		members[k] = -1
	}
	neighbours := members[:len(members)-lanes.Width]
	for i := block.from; i < block.to; i++ {
		members[len(neighbours)+i-block.from] = int32(i)
	}
	s.candidates = s.candidates[:0]
	s.findThroughErrors(block)
	if s.background != nil {
		s.findThroughJacobian(block)
	}
	for _, c := range s.candidates {
		s.place[c.index] = 0
	}
	strongest(neighbours, s.candidates)
}

func (s *submatrices) findThroughErrors(block span) {
	list, place, weight := s.candidates, s.place, s.weight
	for i := block.from; i < block.to; i++ {
		first, columns, values := s.lower(i)
		for at, j := range columns {
			if j += int32(first); int(j) < block.from {
				c := values[at] * weight[i] * weight[j]
				list = strengthen(list, place, j, float32(c*c))
			}
		}
	}
	s.candidates = list
}

func (s *submatrices) findThroughJacobian(block span) {
	list, columns := s.candidates, s.columns[:0]
	for i := block.from; i < block.to; i++ {
		index, value := s.rows.row(i)
		for at, k := range index {
			columns = strengthen(columns, s.last, k, float32(s.share(i, k, value[at])))
		}
	}
	for _, k := range columns {
		s.last[k.index] = 0
		index, share := s.Sum.columns.row(int(k.index))
		for at, j := range index {
			if int(j) >= block.from {
				break
			}
			list = strengthen(list, s.place, j, k.strength*share[at])
		}
	}
	s.candidates, s.columns = list, columns
}

// strongest writes to dst the strongest candidates, as many as fit. It tells strengths apart only to
// within a quarter, so that counting can take the place of sorting.
func strongest(dst []int32, candidates []candidate) {
	const grades, perOctave = 128, 2 // the second is in bits
	grade := func(c candidate) uint32 {
		const shift, top = 23 - perOctave, (127 + 4) << perOctave // a strength of 16
		return min(top-min(math.Float32bits(c.strength)>>shift, top), grades-1)
	}
	var counts [grades]int32
	for _, c := range candidates {
		counts[grade(c)]++
	}
	weakest, room := uint32(0), int32(len(dst)) // for the weakest grade that is taken
	for ; weakest < grades-1 && counts[weakest] < room; weakest++ {
		room -= counts[weakest]
	}
	taken := 0
	for _, c := range candidates {
		if g := grade(c); g < weakest || g == weakest && room > 0 {
			if dst[taken], taken = c.index, taken+1; g == weakest {
				room--
			}
		}
	}
}

// add writes the correlations of some variables below the diagonal of one lane of c, which has zeros there.
// c is stored by columns, a stride apart. Its rows and columns count from 1, so that column 0 can take the
// entries of R that are not wanted, and no branch is needed.
func (s *submatrices) add(c []lanes.Entries, stride, lane int, members []int32) {
	place, weights := s.place, s.weights[:0]
	weights = append(weights, 0)
	for a, i := range members {
		if weights = append(weights, 0); i >= 0 {
			place[i], weights[a+1] = int32(a+1), s.weight[i]
		}
	}
	for _, i := range members {
		if i < 0 {
			continue
		}
		first, columns, values := s.lower(int(i))
		a, weight, place, values := int(place[i]), s.weight[i], place[first:], values[:len(columns)]
		for at, j := range columns {
			b := int(place[j])
			c[min(a, b)*stride+max(a, b)][lane&(lanes.Batch-1)] = values[at] * weight * weights[b]
		}
	}
	for _, i := range members {
		if i >= 0 {
			place[i] = 0
		}
	}
	if s.weights = weights; s.background != nil {
		s.addSignal(c, stride, lane, members)
	}
}

// addSignal adds the part JBJᵀ.
func (s *submatrices) addSignal(c []lanes.Entries, stride, lane int, members []int32) {
	links, last, columns := s.links[:0], s.last, s.columns[:0]
	links = append(links, link{}) // so that 0 can end a list
	for a, i := range members {
		if i < 0 {
			continue
		}
		index, value := s.rows.row(int(i))
		for at, k := range index {
			v, previous := value[at]*s.weight[i], last[k]
			weighted := v * s.background[k]
			for l := previous; l != 0; l = links[l].previous {
				c[int(links[l].member)*stride+a+1][lane&(lanes.Batch-1)] += weighted * links[l].value
			}
			last[k], links = int32(len(links)), append(links, link{v, int32(a + 1), previous})
			columns = append(columns, candidate{index: k})
		}
	}
	for _, k := range columns {
		last[k.index] = 0
	}
	s.links, s.columns = links, columns
}
