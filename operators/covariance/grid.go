package covariance

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/trustvar/trustvar/operators"
)

// OnGrid returns the covariance of the nodes of a grid whose axes, in degrees,
// are lat and lon. The node at lat[i] and lon[a] has the index i·len(lon) + a.
//
// Latitudes may have any order and spacing. Longitudes must be evenly spaced,
// to within 1e-4 degrees, and are then taken to be exactly so. They may run east
// or west, jump by 360 degrees, and go round the globe.
//
// The matrix is never formed. Between two latitudes it is a convolution along
// longitude, which is applied by FFT, so memory and time grow at most as
// len(lat)²·len(lon). The result must not be used by two goroutines at once.
func OnGrid(m Model, sigma, lat, lon []float64) (operators.Structured, error) {
	if err := checkAxes(lat, lon); err != nil {
		return nil, err
	}
	if err := m.validate(); err != nil {
		return nil, err
	}
	ring, err := newCircle(lon)
	if err != nil {
		return nil, err
	}
	rows, pairs := pairRows(m, lat)
	// Each pair has a real spectrum, each row two complex ones, and each node three variances.
	words := (pairs+4*float64(len(lat)))*float64(ring.wavenumbers()) + 3*float64(len(lat))*float64(len(lon))
	if err := checkStorage(8*words, fmt.Sprintf("a %d×%d grid", len(lat), len(lon)),
		"use the Matérn correlation, a coarser grid, a shorter length, or the gaspari-cohn correlation, which has the shortest reach"); err != nil {
		return nil, err
	}
	g := &grid{rows: rows, columns: len(lon), model: m, circle: ring}
	if g.variances, err = newVariances(m, sigma, len(lat)*len(lon)); err != nil {
		return nil, err
	}
	g.transformCorrelations(m, ring)
	return g, nil
}

func checkAxes(lat, lon []float64) error {
	if len(lat) == 0 || len(lon) == 0 {
		return fmt.Errorf("%w: a grid cannot have %d latitudes and %d longitudes", operators.ErrSize, len(lat), len(lon))
	}
	return checkPositions(lat, lon)
}

type grid struct {
	variances
	rows    []row // from south to north
	columns int
	fft     *fourier.FFT
	ring    []float64 // workspace for fft

	model  Model
	circle circle
	root   *grid // a copy whose spectra are Cholesky factors, built for the first draw
	noRoot bool  // findRoot found no positive definite circulant embedding
}

// row is one latitude of a grid.
type row struct {
	lat   float64
	index int // in the caller's axis
	first int // the southernmost row whose correlation with this one is not zero

	// spectra holds the transform of the correlations with each row from first
	// to this one. They are even in longitude, so their transforms are real.
	spectra []float64

	in, out []complex128 // workspace: the transforms of σ·x and of the product
}

// pairRows sorts the latitudes, and counts the pairs of rows whose correlation is not
// zero.
func pairRows(m Model, lat []float64) (rows []row, pairs float64) {
	rows = make([]row, len(lat))
	first := 0
	for i, index := range ascending(lat) {
		rows[i] = row{lat: lat[index], index: index}
		for chord(haversine(rows[i].lat-rows[first].lat), 0, 0)/m.Length >= reach[m.Correlation] {
			first++
		}
		rows[i].first = first
		pairs += float64(i - first + 1)
	}
	return rows, pairs
}

func (g *grid) transformCorrelations(m Model, ring circle) {
	g.fft, g.ring = fourier.NewFFT(ring.size), make([]float64, ring.size)
	havLon := make([]float64, ring.wavenumbers())
	for lag := range havLon {
		havLon[lag] = haversine(float64(lag) * ring.step)
	}
	for i := range g.rows {
		r := &g.rows[i]
		r.in, r.out = make([]complex128, ring.wavenumbers()), make([]complex128, ring.wavenumbers())
		r.spectra = make([]float64, 0, (i-r.first+1)*ring.wavenumbers())
		for _, other := range g.rows[r.first : i+1] {
			havLat, cosines := haversine(r.lat-other.lat), cosLatitude(r.lat)*cosLatitude(other.lat)
			for lag, h := range havLon {
				// gonum's transforms are not normalised: the forward one followed by the
				// inverse multiplies by the size.
				g.ring[lag] = m.shared(chord(havLat, cosines, h)/m.Length) / float64(ring.size)
				if lag > 0 {
					g.ring[ring.size-lag] = g.ring[lag]
				}
			}
			for _, c := range g.fft.Coefficients(r.out, g.ring) {
				r.spectra = append(r.spectra, real(c))
			}
		}
	}
}

// Apply implements [operators.Operator].
func (g *grid) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := g.checkProduct(dst, x); err != nil {
		return operators.Report{}, err
	}
	for i := range g.rows {
		if err := ctx.Err(); err != nil {
			return operators.Report{}, err
		}
		r := &g.rows[i]
		clear(g.ring)
		for from, to := g.nodes(r); from < to; from += len(g.ring) {
			for a := range min(len(g.ring), to-from) {
				g.ring[a] += g.sigma[from+a] * x[from+a]
			}
		}
		g.fft.Coefficients(r.in, g.ring)
		g.couple(i)
	}
	for i := range g.rows {
		r := &g.rows[i]
		g.fft.Sequence(g.ring, r.out)
		for from, to := g.nodes(r); from < to; from += len(g.ring) {
			for a := range min(len(g.ring), to-from) {
				dst[from+a] = g.sigma[from+a]*g.ring[a] + g.floor[from+a]*x[from+a]
			}
		}
	}
	return oneProduct, nil
}

// nodes returns the part of the state that lies on r. It is longer than the ring
// when a global grid repeats its first column.
func (g *grid) nodes(r *row) (from, to int) { return r.index * g.columns, (r.index + 1) * g.columns }

// couple sets the output spectrum of row i from its own input. It then adds the
// contributions of the rows to the south to row i, and by symmetry that of row i to them,
// so that each stored spectrum is read once.
func (g *grid) couple(i int) {
	r := &g.rows[i]
	wavenumbers := len(r.in)
	in, out := r.in, r.out[:wavenumbers]
	for k, s := range r.spectra[(i-r.first)*wavenumbers:][:wavenumbers] {
		out[k] = scale(s, in[k])
	}
	for j := r.first; j < i; j++ {
		southIn, southOut := g.rows[j].in[:wavenumbers], g.rows[j].out[:wavenumbers]
		for k, s := range r.spectra[(j-r.first)*wavenumbers:][:wavenumbers] {
			out[k] += scale(s, southIn[k])
			southOut[k] += scale(s, in[k])
		}
	}
}

// scale returns s·z, in half the multiplications of complex(s, 0)·z.
func scale(s float64, z complex128) complex128 { return complex(s*real(z), s*imag(z)) }
