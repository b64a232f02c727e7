package covariance

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// jitter is the fraction of each variance that is added to the diagonal for sampling. It
// lets a smooth correlation, which is singular to working precision, have a Cholesky
// factor.
const jitter = 1e-8

var errNoRoot = fmt.Errorf("%w: the correlations of this grid have no square root on a ring that fits in memory", errors.ErrUnsupported)

// Sample implements [Sampler], by circulant embedding. The first draw computes, for each
// zonal wavenumber, the Cholesky factor of the correlations between the rows.
func (g *grid) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := g.ready(ctx, dst, dst); err != nil {
		return err
	}
	if g.root == nil && !g.noRoot {
		if err := g.findRoot(ctx); err != nil {
			return err
		}
	}
	if g.noRoot {
		return errNoRoot
	}
	root := g.root
	for i := range root.rows {
		r := &root.rows[i]
		for k := range r.in {
			r.in[k] = whiteNoiseCoefficient(source, k, len(root.ring))
		}
		clear(r.out)
		for j := r.first; j <= i; j++ {
			for k, s := range r.with(j) {
				r.out[k] += scale(s, root.rows[j].in[k])
			}
		}
		root.fft.Sequence(root.ring, r.out)
		from, to := g.nodes(r)
		for a := range to - from {
			dst[from+a] = g.sigma[from+a] * root.ring[a%len(root.ring)]
		}
	}
	g.addNugget(dst, source)
	return nil
}

// with returns the spectrum that couples r to row j.
func (r *row) with(j int) []float64 { return r.spectra[(j-r.first)*len(r.in):][:len(r.in)] }

// findRoot doubles the ring until the circulant embedding is positive definite. On a
// short ring it need not be, because the correlation function is truncated half way
// round. On the full circle of latitude it always is.
func (g *grid) findRoot(ctx context.Context) error {
	words := 0.0
	for _, r := range g.rows {
		words += float64(len(r.spectra)/len(r.in) + 4)
	}
	turn := math.Round(360 / g.circle.step)
	for ring := g.circle; memory.SpareFor("draws by Fourier transforms", 8*words*float64(ring.wavenumbers())); {
		root := &grid{rows: slices.Clone(g.rows)}
		root.transformCorrelations(g.model, ring)
		ok, err := root.factorise(ctx)
		if err != nil {
			return err
		}
		if ok {
			g.root = root
			return nil
		}
		closes := math.Abs(turn*ring.step-360) <= wobble
		size := int(min(2*float64(ring.size), turn))
		if size == ring.size || size < ring.size && !closes {
			break
		}
		ring.size = size
	}
	g.noRoot = true
	return nil
}

// factorise overwrites the spectra with their Cholesky factors, for all wavenumbers at once.
func (g *grid) factorise(ctx context.Context) (ok bool, err error) {
	for i := range g.rows {
		if err := ctx.Err(); err != nil {
			return false, err
		}
		r := &g.rows[i]
		for j := r.first; j <= i; j++ {
			other, entry := &g.rows[j], r.with(j)
			for l := r.first; l < j; l++ {
				a, b := r.with(l)[:len(entry)], other.with(l)[:len(entry)]
				for k := range entry {
					entry[k] -= a[k] * b[k]
				}
			}
			if j < i {
				for k, pivot := range other.with(j) {
					entry[k] /= pivot
				}
			}
		}
		pivots := r.with(i)
		for k := range pivots {
			if pivots[k] = math.Sqrt(pivots[k] + jitter/float64(len(g.ring))); !(pivots[k] > 0) {
				return false, nil
			}
		}
	}
	return true, nil
}
