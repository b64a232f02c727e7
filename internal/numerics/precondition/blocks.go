package precondition

import (
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/lanes"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// BlockFSAI is an [FSAI] in which each block of eight consecutive rows is regressed on the same
// earlier variables. One small Cholesky factorisation then serves a whole block, and a product
// reads one index for eight entries. So it is many times cheaper, both to build and to apply.
// It is as good if consecutive variables have most of their neighbours in common.
//
// G is that of the correlation matrix, in single precision. Rounding leaves GᵀG symmetric and definite.
//
// Reference: Schäfer, Katzfuss and Owhadi, Sparse Cholesky factorization by Kullback–Leibler
// minimization, SIAM J. Sci. Comput. 43 (2021).
type BlockFSAI struct {
	weight  []float64 // one over the standard deviations
	columns int       // of a block: its neighbours, and its own variables
	parts   []blockRange
	work    [][]float64 // for each worker

	// The product under way.
	team parallel.Team
	z, r []float64
}

// blockRange is the blocks of some rows. It numbers the variables that they read by itself: first
// its own, then a dummy that fills short blocks, and then those outside it.
type blockRange struct {
	span
	outside []int32
	index   []int32
	value   [][lanes.Width]float32

	spill   []float64 // what it adds to z outside
	squares float64   // its share of rᵀz
}

func (p *blockRange) dummy() int { return p.to - p.from }

// A block gets about as many neighbours as a product with the matrix reads entries in a row, within
// these limits. The costlier an iteration is, the more it pays to spend on the factor.
const fewestNeighbours, mostNeighbours = 16, 48

// NewBlockFSAI works on all cores. It reorders a sum with a Jacobian, unless that is [Sum.InOrder].
// It returns nil if s proves to be singular or indefinite, or if ctx is done.
func NewBlockFSAI(ctx context.Context, s *Sum) Factor {
	neighbours := min(max((s.entries()/len(s.weight)/lanes.Width+1)*lanes.Width, fewestNeighbours), mostNeighbours)
	var order []int32
	if s.background != nil && !s.InOrder() {
		s, order = s.reordered()
	}
	f := newBlockFSAI(ctx, s, neighbours)
	if f == nil {
		return nil
	} else if order == nil {
		return f
	}
	return &permuted{f, order, make([]float64, len(order)), make([]float64, len(order))}
}

func newBlockFSAI(ctx context.Context, s *Sum, neighbours int) *BlockFSAI {
	const leastRows, mostRanges = 1 << 12, 32
	n := len(s.weight)
	count := 1 << (bits.Len(uint(min(max(n/leastRows, 1), mostRanges))) - 1)
	f := &BlockFSAI{weight: s.weight, columns: neighbours + lanes.Width, parts: make([]blockRange, count)}
	blocks := (n + lanes.Width - 1) / lanes.Width
	index, value := memory.Make[int32](blocks*f.columns), memory.Make[[lanes.Width]float32](blocks*f.columns)
	builders := make([]*blockBuilder, parallel.Workers(count, 1))
	var failed atomic.Bool
	f.team.Run(parallel.Func(func(worker, k int) {
		if builders[worker] == nil {
			builders[worker] = newBlockBuilder(s, f.columns)
		}
		first, end, p := k*blocks/count, (k+1)*blocks/count, &f.parts[k]
		p.span = span{first * lanes.Width, min(end*lanes.Width, n)}
		p.index, p.value = index[first*f.columns:end*f.columns], value[first*f.columns:end*f.columns]
		if failed.Load() || ctx.Err() != nil || !builders[worker].build(p) {
			failed.Store(true)
		}
	}), count, len(builders))
	if failed.Load() {
		return nil
	}
	longest := 0
	for _, p := range f.parts {
		longest = max(longest, p.dummy()+1+len(p.outside))
	}
	for range builders {
		f.work = append(f.work, make([]float64, 2*longest))
	}
	return f
}

// Apply implements [Factor].
func (f *BlockFSAI) Apply(z, r []float64) (squares float64) {
	f.z, f.r = z, r
	f.team.Run(f, len(f.parts), len(f.work))
	f.z, f.r = nil, nil
	for _, p := range f.parts {
		for k, j := range p.outside {
			z[j] += p.spill[k]
		}
		squares += p.squares
	}
	return squares
}

// Do implements [parallel.Job].
func (f *BlockFSAI) Do(worker, part int) {
	p, work := &f.parts[part], f.work[worker]
	own, weight := p.dummy(), f.weight[p.from:p.to]
	r, z := work[:len(work)/2], work[len(work)/2:][:own+1+len(p.outside)]
	kernels.Multiply(r[:own], weight, f.r[p.from:p.to])
	r[own] = 0
	for k, j := range p.outside {
		r[own+1+k] = f.weight[j] * f.r[j]
	}
	clear(z)
	for at := 0; at < len(p.index); at += f.columns {
		var whitened [lanes.Width]float64
		index, value := p.index[at:][:f.columns], p.value[at:][:f.columns]
		lanes.Gather(&whitened, value, index, r)
		lanes.Scatter(z, value, index, &whitened)
	}
	p.squares = max(0, floats.Dot(r[:len(z)], z))
	kernels.Multiply(f.z[p.from:p.to], weight, z[:own])
	for k, j := range p.outside {
		p.spill[k] = f.weight[j] * z[own+1+k]
	}
}

// Entries implements [Factor]. A product reads each index twice, and each reading takes about as long as
// two entries of a sparse row.
func (f *BlockFSAI) Entries() (entries int) {
	for _, p := range f.parts {
		entries += 4 * len(p.index)
	}
	return entries
}

// renumber turns the variables in p.index, where −1 is none, into p's own numbers. place is all zeros, and is left so.
func (p *blockRange) renumber(place []int32) {
	for k, j := range p.index {
		switch {
		case int(j) >= p.from:
			p.index[k] = j - int32(p.from)
		case j < 0:
			p.index[k] = int32(p.dummy())
		default:
			if place[j] == 0 {
				p.outside = append(p.outside, j)
				place[j] = int32(p.dummy() + len(p.outside))
			}
			p.index[k] = place[j]
		}
	}
	for _, j := range p.outside {
		place[j] = 0
	}
	p.outside, p.spill = slices.Clip(p.outside), make([]float64, len(p.outside))
}
