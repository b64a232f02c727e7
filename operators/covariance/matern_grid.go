package covariance

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
	"github.com/trustvar/trustvar/operators"
)

// MaternOnGrid returns a covariance on a grid as described for [OnGrid], except
// that no latitude may repeat. A product takes O(n log n) time and O(n) memory: an
// FFT along longitude, and for each wavenumber tridiagonal solves along latitude.
//
// The diffusion runs on the sphere, and a regional grid is padded by some ten
// lengths, so that its edges change no correlation by more than about 1e-3.
// The result must not be used by two goroutines at once.
func MaternOnGrid(m Matern, sigma, lat, lon []float64) (operators.Structured, error) {
	if err := checkAxes(lat, lon); err != nil {
		return nil, err
	}
	m, err := m.checked(2)
	if err != nil {
		return nil, err
	}
	d := &diffusion{order: m.Order, columns: len(lon), matern: m, lat: slices.Clone(lat)}
	if d.mesh, err = newMesh(m, lat, lon); err != nil {
		return nil, err
	}
	if d.variances, err = newVariances(m.model(), sigma, len(lat)*len(lon)); err != nil {
		return nil, err
	}
	d.allocate()
	for i, variance := range d.factoriseAll()[d.south:][:len(lat)] {
		if variance <= 0 || !numeric.Finite(variance) {
			return nil, fmt.Errorf("a length of %g km is out of all proportion to the spacing of the grid at latitude %v",
				m.Length, lat[d.index[i]])
		}
		d.norm[i] = math.Sqrt((1 - m.Nugget) / variance)
	}
	return d, nil
}

// lanes is the number of zonal wavenumbers that are stored and solved for together. The
// processor overlaps their independent recurrences, and a block of them stays in its
// cache.
const lanes = 16

// diffusion is the implicit diffusion operator on a latitude–longitude grid.
type diffusion struct {
	variances
	*mesh
	order, columns int
	norm           []float64 // the factor that normalises the variance of each row of the grid, from south to north
	fft            *transform
	matern         Matern
	lat            []float64
	table          *entrywise.Table // of the entries, once tabulate has made it
	tabulate       sync.Once

	// These hold every row of the mesh for one block of wavenumbers, then for the next.
	pivots  [][lanes]float64
	spectra [][lanes]complex128
	blocks  int

	team                       parallel.Team
	buffers                    [][2][]complex128 // for each worker's transforms
	dst, x                     []float64         // the arguments of the current product
	analyse, solve, synthesise parallel.Func
}

func (d *diffusion) allocate() {
	d.blocks = (d.ring.wavenumbers() + lanes - 1) / lanes
	d.pivots = make([][lanes]float64, d.blocks*len(d.area))
	d.spectra = make([][lanes]complex128, len(d.pivots))
	d.norm = make([]float64, len(d.index))
	d.fft = newTransform(d.ring.size)
	for range parallel.Workers(len(d.area)*d.ring.size, grain) {
		d.buffers = append(d.buffers, [2][]complex128{make([]complex128, d.fft.bufferLength()), make([]complex128, d.fft.bufferLength())})
	}
	d.analyse, d.solve, d.synthesise = d.analysePair, d.solveBlock, d.synthesisePair
}

func (d *diffusion) run(parts int, job parallel.Func) { d.team.Run(job, parts, len(d.buffers)) }

// factoriseAll factorises K for every wavenumber, and returns the variance of each row
// before it is normalised.
func (d *diffusion) factoriseAll() []float64 {
	rows := len(d.area)
	shares, below := make([]float64, d.blocks*rows), make([]series, len(d.buffers)*rows)
	d.run(d.blocks, func(worker, b int) {
		for wavenumber := b * lanes; wavenumber < min((b+1)*lanes, d.ring.wavenumbers()); wavenumber++ {
			d.factorise(wavenumber, d.order, d.pivots[b*rows:], shares[b*rows:], below[worker*rows:])
		}
	})
	for k := rows; k < len(shares); k++ {
		shares[k%rows] += shares[k]
	}
	return shares[:rows]
}

// Apply implements [operators.Operator].
func (d *diffusion) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := d.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	d.dst, d.x = dst, x
	d.run(d.pairs(), d.analyse)
	d.run(d.blocks, d.solve)
	d.run(d.pairs(), d.synthesise)
	d.dst, d.x = nil, nil
	return oneProduct, nil
}

// Sample implements [Sampler]. With A for the diagonal matrix of cell areas, a square
// root of (K⁻¹A)^(order−1)·K⁻¹ is (K⁻¹A)^⌊order/2⌋ times a square root of A⁻¹ or, for an
// odd order, of K⁻¹.
func (d *diffusion) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := d.ready(ctx, dst, dst); err != nil {
		return err
	}
	for b := range d.blocks {
		u, pivots := d.block(b)
		for i := range u {
			for k := range min(lanes, d.ring.wavenumbers()-b*lanes) {
				variance := pivots[i][k]
				if d.order%2 == 0 {
					variance = 1 / d.area[i]
				}
				u[i][k] = scale(math.Sqrt(variance), whiteNoiseCoefficient(source, b*lanes+k, d.ring.size))
			}
		}
		if d.order%2 == 1 {
			d.sweepSouth(u, pivots)
		}
		for range d.order / 2 {
			d.sweepNorth(u, pivots, true)
			d.sweepSouth(u, pivots)
		}
	}
	d.dst = dst
	d.run(d.pairs(), d.synthesise)
	d.dst = nil
	d.addNugget(dst, source)
	return nil
}

func (d *diffusion) block(b int) (u [][lanes]complex128, pivots [][lanes]float64) {
	rows := len(d.area)
	return d.spectra[b*rows:][:rows], d.pivots[b*rows:][:rows]
}

func (d *diffusion) solveBlock(_, b int) {
	u, pivots := d.block(b)
	clear(u[:d.south])
	clear(u[d.south+len(d.index):])
	for step := range d.order {
		d.sweepNorth(u, pivots, step > 0)
		d.sweepSouth(u, pivots)
	}
}

// sweepNorth is the forward elimination of a tridiagonal solve with K. The right-hand
// side is u, or u times the areas.
func (d *diffusion) sweepNorth(u [][lanes]complex128, pivots [][lanes]float64, byArea bool) {
	previous, link, weight := &u[0], 0.0, 1.0
	for i := range u {
		if byArea {
			weight = d.area[i]
		}
		row, p := &u[i], &pivots[i]
		for k := range lanes {
			row[k] = flush(scale(p[k], scale(weight, row[k])+scale(link, previous[k])))
		}
		previous, link = row, d.link[i]
	}
}

// sweepSouth is the back substitution.
func (d *diffusion) sweepSouth(u [][lanes]complex128, pivots [][lanes]float64) {
	for i := len(u) - 2; i >= 0; i-- {
		row, next, p, link := &u[i], &u[i+1], &pivots[i], d.link[i]
		for k := range lanes {
			row[k] = flush(row[k] + scale(link*p[k], next[k]))
		}
	}
}

// flush rounds to zero, without a branch, a value far below underflowGuard.
func flush(z complex128) complex128 {
	return (z + complex(underflowGuard, underflowGuard)) - complex(underflowGuard, underflowGuard)
}

// pairs returns the number of complex transforms, each of which takes one row as its real
// part and the next as its imaginary part. If the number of rows is odd, the last is
// paired with itself.
func (d *diffusion) pairs() int { return (len(d.index) + 1) / 2 }

func (d *diffusion) pair(k int) (i, j int) { return 2 * k, min(2*k+1, len(d.index)-1) }

// row returns the part of v that lies on row i, counting from the south.
func (d *diffusion) row(v []float64, i int) []float64 { return v[d.index[i]*d.columns:][:d.columns] }

// analysePair scales two rows of x and transforms them to Fourier coefficients.
func (d *diffusion) analysePair(worker, pair int) {
	i, j := d.pair(pair)
	size, z := d.ring.size, d.buffers[worker][0]
	xi, xj, si, sj := d.row(d.x, i), d.row(d.x, j), d.row(d.sigma, i), d.row(d.sigma, j)
	ni, nj := d.norm[i]/2, d.norm[j]/2
	clear(z)
	for from := 0; from < d.columns; from += size { // a global grid may repeat its first column
		for a := from; a < min(from+size, d.columns); a++ {
			z[a-from] += complex(ni*si[a]*xi[a], nj*sj[a]*xj[a])
		}
	}
	z = d.fft.forward(z, d.buffers[worker][1])
	mirror := 0
	for b := range d.blocks {
		at := b*len(d.area) + d.south
		ui, uj := &d.spectra[at+i], &d.spectra[at+j]
		for k := range min(lanes, d.ring.wavenumbers()-b*lanes) {
			wavenumber := b*lanes + k
			p, q := z[wavenumber], cmplx.Conj(z[mirror])
			uj[k], ui[k] = quarterTurn(p-q), p+q
			mirror = size - wavenumber - 1
		}
	}
}

// synthesisePair transforms two rows back to the grid, scales them and adds the nugget's
// term. It gets the inverse transform from the forward one by reversing the order of the
// wavenumbers.
func (d *diffusion) synthesisePair(worker, pair int) {
	i, j := d.pair(pair)
	size, z := d.ring.size, d.buffers[worker][0]
	mirror := 0
	for b := range d.blocks {
		at := b*len(d.area) + d.south
		ui, uj := &d.spectra[at+i], &d.spectra[at+j]
		for k := range min(lanes, d.ring.wavenumbers()-b*lanes) {
			wavenumber := b*lanes + k
			p, q := ui[k], quarterTurn(uj[k])
			z[mirror], z[wavenumber] = p-q, cmplx.Conj(p+q)
			mirror = size - wavenumber - 1
		}
	}
	z = d.fft.forward(z, d.buffers[worker][1])
	di, dj, si, sj := d.row(d.dst, i), d.row(d.dst, j), d.row(d.sigma, i), d.row(d.sigma, j)
	ni, nj := d.norm[i], d.norm[j]
	for from := 0; from < d.columns; from += size {
		for a := from; a < min(from+size, d.columns); a++ {
			dj[a], di[a] = nj*sj[a]*imag(z[a-from]), ni*si[a]*real(z[a-from])
		}
	}
	for r := i; r <= j && d.x != nil; r++ {
		dst, x := d.row(d.dst, r), d.row(d.x, r)
		for a, floor := range d.row(d.floor, r) {
			dst[a] += floor * x[a]
		}
	}
}
