package precondition

import (
	"math"

	"github.com/trustvar/trustvar/internal/numerics/lanes"
)

// blockBuilder is the workspace for the blocks of a [BlockFSAI], which it makes a batch at a time.
type blockBuilder struct {
	*submatrices
	order int // the columns of a block

	// c has the lower triangle of a block's correlations, and then of their Cholesky factor, by
	// columns. Rows and columns count from 1: see [submatrices.add].
	c       []lanes.Entries
	stride  int
	inverse []lanes.Entries // one over the diagonal of the factor
	g       []lanes.Entries // the last rows of the factor's inverse, by columns
}

func newBlockBuilder(s *Sum, order int) *blockBuilder {
	stride := order + lanes.Width // lanes.Eliminate runs past the end of a column
	return &blockBuilder{
		submatrices: newSubmatrices(s), order: order, c: make([]lanes.Entries, (order+1)*stride), stride: stride,
		inverse: make([]lanes.Entries, order), g: make([]lanes.Entries, (order+1)*lanes.Width),
	}
}

// build fills in a range, and reports whether each variable in it has some variance of its own.
func (b *blockBuilder) build(p *blockRange) bool {
	for first, blocks := 0, len(p.index)/b.order; first < blocks; first += lanes.Batch {
		batch := min(lanes.Batch, blocks-first)
		b.setIdentity()
		for lane := range batch {
			from, members := p.from+(first+lane)*lanes.Width, p.index[(first+lane)*b.order:][:b.order]
			b.choose(members, span{from, min(from+lanes.Width, p.to)})
			b.add(b.c, b.stride, lane, members)
		}
		if !b.factorise() {
			return false
		}
		b.invert()
		for lane := range batch {
			value := p.value[(first+lane)*b.order:][:b.order]
			for a := range value {
				g := (*[lanes.Width]lanes.Entries)(b.g[a*lanes.Width:])
				value[a] = [lanes.Width]float32{
					float32(g[0][lane]), float32(g[1][lane]), float32(g[2][lane]), float32(g[3][lane]),
					float32(g[4][lane]), float32(g[5][lane]), float32(g[6][lane]), float32(g[7][lane]),
				}
			}
		}
	}
	p.renumber(b.place)
	return true
}

var ones = lanes.Entries{1, 1, 1, 1}

// at returns c from row i of column j, counting from 0.
func (b *blockBuilder) at(i, j int) []lanes.Entries { return b.c[(j+1)*b.stride+i+1:] }

func (b *blockBuilder) setIdentity() {
	for j := range b.order {
		column := b.at(j, j)[:b.stride-j-1]
		clear(column)
		column[0] = ones
	}
}

// factorise gives no weight to a redundant neighbour, and fails at a redundant variable of the block.
func (b *blockBuilder) factorise() bool {
	for j := range b.order {
		left, top, inverse := b.at(j, 0), (*[lanes.Width]lanes.Entries)(b.at(j, j)), &b.inverse[j]
		lanes.Eliminate(top, left, b.stride, left, b.stride, j, &ones)
		for lane, pivot := range top[0] {
			if inverse[lane] = 0; pivot > redundant {
				inverse[lane] = 1 / math.Sqrt(pivot)
			} else if j >= b.order-lanes.Width {
				return false
			}
		}
		for i := j + lanes.Width; i < b.order; i += lanes.Width {
			lanes.Eliminate((*[lanes.Width]lanes.Entries)(b.at(i, j)), left, b.stride, b.at(i, 0), b.stride, j, inverse)
		}
		lanes.Eliminate(top, left, 0, left, 0, 0, inverse)
	}
	return true
}

// invert solves G·L = (0 I), from the last column to the first.
func (b *blockBuilder) invert() {
	clear(b.g)
	for j := b.order - 1; j >= 0; j-- {
		g := (*[lanes.Width]lanes.Entries)(b.g[j*lanes.Width:])
		if row := j - (b.order - lanes.Width); row >= 0 {
			g[row] = ones
		}
		lanes.Eliminate(g, b.at(j+1, j), 1, b.g[(j+1)*lanes.Width:], lanes.Width, b.order-1-j, &b.inverse[j])
	}
}
