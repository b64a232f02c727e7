// Package convolution approximates a smooth correlation between any points on a sphere by
// R·Rᵀ, where a product with R takes O(n) time whatever the length of the correlation.
//
// A random field with that correlation is white noise convolved with a kernel. R does the
// convolution by quadrature, on the nodes of a lattice whose spacing is in proportion to the
// length (Higdon 1998). Its rows are scaled to give a variance of 1.
package convolution

import (
	"maps"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// Root is the factor R. It must not be used by two goroutines at once.
type Root struct {
	batches []batch
	nodes   int

	team    parallel.Team
	workers int
	dst, xi []float64 // the arguments of the current product
	apply   parallel.Func
}

// batch is the rows of R for batchSize points. A row is a few runs of consecutive nodes.
type batch struct {
	rows    []extent
	keys    []key   // of the first node of each run, until the nodes are numbered
	starts  []int32 // its number
	sizes   []uint8
	weights []float32
}

type extent struct{ runs, weights uint16 }

const batchSize = 2048

const (
	// BytesPerPoint is about the memory that New takes, unless most points are isolated.
	BytesPerPoint = 450

	// Shortest is the least length, in radii, for which a key can name every node.
	Shortest = 1e-7
)

// New returns the root for points given in degrees, and a length in radii of the sphere.
func New(s Shape, length float64, lat, lon []float64) *Root {
	r := &Root{batches: make([]batch, (len(lat)+batchSize-1)/batchSize), workers: parallel.Workers(len(lat), batchSize)}
	k := newKernel(s, length)
	lattices, scratch := make([]*lattice, r.workers), make([]batch, r.workers)
	for w := range lattices {
		lattices[w] = newLattice(k)
	}
	r.team.Run(parallel.Func(func(w, part int) {
		b := scratch[w]
		b = batch{rows: b.rows[:0], keys: b.keys[:0], sizes: b.sizes[:0], weights: b.weights[:0]}
		for i := part * batchSize; i < min((part+1)*batchSize, len(lat)); i++ {
			lattices[w].row(&b, (90-lat[i])*math.Pi/180, lon[i]*math.Pi/180)
		}
		scratch[w] = b
		r.batches[part] = batch{rows: slices.Clone(b.rows), keys: slices.Clone(b.keys), sizes: slices.Clone(b.sizes), weights: slices.Clone(b.weights)}
	}), len(r.batches), r.workers)
	r.number()
	r.apply = r.applyBatch
	return r
}

// number gives consecutive numbers to the nodes that are in use, a chunk at a time.
func (r *Root) number() {
	const chunk = 16
	first := map[key]int32{}
	for _, b := range r.batches {
		for i, from := range b.keys {
			for c := from / chunk; c <= (from+key(b.sizes[i])-1)/chunk; c++ {
				first[c] = 0
			}
		}
	}
	for _, c := range slices.Sorted(maps.Keys(first)) {
		first[c] = int32(r.nodes)
		r.nodes += chunk
	}
	r.team.Run(parallel.Func(func(_, part int) {
		b := &r.batches[part]
		b.starts = make([]int32, len(b.keys))
		for i, from := range b.keys {
			b.starts[i] = first[from/chunk] + int32(from%chunk)
		}
		b.keys = nil
	}), len(r.batches), r.workers)
}

// Rank returns the number of columns of R.
func (r *Root) Rank() int { return r.nodes }

// Apply sets dst to R·xi.
func (r *Root) Apply(dst, xi []float64) {
	r.dst, r.xi = dst, xi
	r.team.Run(r.apply, len(r.batches), r.workers)
	r.dst, r.xi = nil, nil
}

func (r *Root) applyBatch(_, part int) {
	b, dst, xi := &r.batches[part], r.dst[part*batchSize:], r.xi
	starts, sizes, weights := b.starts, b.sizes, b.weights
	for i, row := range b.rows {
		sum := 0.0
		for run, from := range starts[:row.runs] {
			nodes, own := xi[from:][:sizes[run]], 0.0
			for k, w := range weights[:len(nodes)] {
				own += float64(w) * nodes[k]
			}
			sum, weights = sum+own, weights[len(nodes):]
		}
		dst[i], starts, sizes = sum, starts[row.runs:], sizes[row.runs:]
	}
}

// Transpose sets xi to Rᵀ·v. It skips the zeros of v, which are most of it when v comes from
// observations.
func (r *Root) Transpose(xi, v []float64) {
	clear(xi)
	for part := range r.batches {
		b := &r.batches[part]
		runs, stored := 0, 0
		for i, row := range b.rows {
			if value := v[part*batchSize+i]; value != 0 {
				weights := b.weights[stored:]
				for run := runs; run < runs+int(row.runs); run++ {
					nodes := xi[b.starts[run]:][:b.sizes[run]]
					for k, w := range weights[:len(nodes)] {
						nodes[k] += float64(w) * value
					}
					weights = weights[len(nodes):]
				}
			}
			runs, stored = runs+int(row.runs), stored+int(row.weights)
		}
	}
}
