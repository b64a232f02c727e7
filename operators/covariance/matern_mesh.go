package covariance

import (
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// mesh is a grid, padded so that its boundaries do not affect the correlations, with the
// finite-volume discretisation of I − L²∇² on it. For a zonal Fourier mode on which the
// second difference in longitude has the eigenvalue −λ, that operator times the cell
// areas is the tridiagonal matrix
//
//	K = diag(area + λ·zonal) + Σ link[i]·(eᵢ − eᵢ₊₁)(eᵢ − eᵢ₊₁)ᵀ .
type mesh struct {
	ring              circle
	south             int   // the number of rows of padding before the grid's
	index             []int // the caller's row for each of the grid's, from south to north
	area, zonal, link []float64
}

func newMesh(m Matern, lat, lon []float64) (*mesh, error) {
	g := &mesh{index: ascending(lat)}
	rows := make([]float64, len(lat))
	for i, index := range g.index {
		if rows[i] = lat[index]; i > 0 && rows[i] == rows[i-1] {
			return nil, fmt.Errorf("latitudes %d and %d of the grid (counting from 0) are both %v: drop one of the rows",
				min(index, g.index[i-1]), max(index, g.index[i-1]), rows[i])
		}
	}
	// The correlation is under 1e-3 beyond far degrees.
	length := m.Length / globe.EarthRadius / degree
	far, last := (6+1.3*float64(m.Order))*length, len(rows)-1

	// An axis of one point has no spacing of its own.
	fine := 360 / float64(nextFast(int(min(max(8*360/length, 360), 1e7))))
	step, southStep, northStep := fine, fine, fine
	if last > 0 {
		southStep, northStep = rows[1]-rows[0], rows[last]-rows[last-1]
	}
	if len(lon) > 1 {
		var err error
		if step, err = evenStep(lon); err != nil {
			return nil, err
		}
	}

	// The zero-flux boundary reflects like a mirror, so padding by half of far would only
	// just suffice; one length is added.
	south := padding(-rows[0], southStep, length/4, far/2+length)
	north := padding(rows[last], northStep, length/4, far/2+length)
	slices.Reverse(south)
	for i := range south {
		south[i] = -south[i]
	}
	all := slices.Concat(south, rows, north)

	size := ringSize(len(lon), step, far, max(-rows[0], rows[last]))
	if err := checkStorage(12*float64(len(all))*(size+2*lanes)+24*float64(len(lat))*float64(len(lon))+256*size,
		fmt.Sprintf("a %d×%d grid, padded to %d×%.0f,", len(lat), len(lon), len(all), size),
		"use a coarser grid or a shorter length"); err != nil {
		return nil, err
	}
	g.ring, g.south = circle{size: int(size), step: step}, len(south)
	g.discretise(all, length*degree)
	return g, nil
}

// padding returns the latitudes that continue north from edge for width degrees, or to
// the pole. Their steps grow geometrically up to longest, so there are few of them.
func padding(edge, step, longest, width float64) []float64 {
	const growth, shortestStep = 1.1, 1e-9
	var rows []float64
	step = max(step, shortestStep)
	longest = max(longest, step)
	for lat := edge; lat < 90 && lat-edge < width; step = min(growth*step, longest) {
		if lat += step; lat > 90-step/2 {
			lat = 90
		}
		rows = append(rows, lat)
	}
	return rows
}

// ringSize returns the number of points on a ring round which the first and last
// columns are far degrees apart even at the highest latitude, or else the number
// round the globe.
func ringSize(columns int, step, far, highest float64) float64 {
	turn := math.Round(360 / step)
	sine := math.Sin(min(far, 180)*degree/2) / cosLatitude(highest)
	if !(sine < 1) {
		return turn
	}
	size := float64(columns) + math.Floor(2*math.Asin(sine)/degree/step)
	if size >= turn || size > math.MaxInt32 { // the ring is the globe, or too large for nextFast
		return min(size, turn)
	}
	return float64(nextFast(int(size)))
}

// discretise takes the latitudes in degrees and the length in radians.
func (g *mesh) discretise(lat []float64, length float64) {
	n := len(lat)
	g.area, g.zonal, g.link = make([]float64, n), make([]float64, n), make([]float64, n)
	for i := range n {
		from, to := (lat[max(i-1, 0)]+lat[i])/2, (lat[i]+lat[min(i+1, n-1)])/2
		g.area[i] = 2 * cosLatitude((from+to)/2) * math.Sin((to-from)*degree/2)
		// A pole is a single point. Its huge coefficient forces every wavenumber but zero
		// to vanish there.
		g.zonal[i] = length * length * (to - from) * degree / max(cosLatitude(lat[i]), 1e-30)
		if i < n-1 {
			g.link[i] = length * length * cosLatitude(to) / ((lat[i+1] - lat[i]) * degree)
		}
	}
}

// series is a power series in t, truncated after order terms.
type series [maxOrder]float64

// invert overwrites s with 1/(shift + of).
func (s *series) invert(of *series, shift float64, order int) {
	s[0] = 1 / (shift + of[0])
	for j := 1; j < order; j++ {
		sum := 0.0
		for k := 1; k <= j; k++ {
			sum -= of[k] * s[j-k]
		}
		s[j] = sum * s[0]
	}
}

// eliminate is a step of Gaussian elimination on K − t·area. On entry s is the term that
// the rows already eliminated add to this row's diagonal. On return it is the term that
// they and this row add, through link, to the next row's. It returns the inverse pivot.
func (s *series) eliminate(own, area, link float64, order int) float64 {
	s[0], s[1] = s[0]+own, s[1]-area
	var r series
	r.invert(s, link, order)
	s[0] *= link * r[0] // link − link²·r₀, without its cancellation
	for j := 1; j < order; j++ {
		s[j] = -link * (link * r[j])
	}
	return r[0]
}

// factorise finds the inverse pivots of K for a wavenumber, and adds that wavenumber's
// contribution to the variance of each row. The contribution is the diagonal of
// (K⁻¹·area)^(order−1)·K⁻¹, which is the coefficient of t^(order−1) in (K − t·area)⁻¹.
// The diagonal of a tridiagonal matrix's inverse is found by eliminating towards each row
// from both ends.
func (g *mesh) factorise(wavenumber, order int, pivots [][lanes]float64, variance []float64, below []series) {
	lambda := 4 * haversine(360*float64(wavenumber)/float64(g.ring.size)) / (g.ring.step * degree * g.ring.step * degree)
	copies := 2.0
	if wavenumber == 0 || 2*wavenumber == g.ring.size {
		copies = 1
	}
	var s, inverse series
	for i, area := range g.area {
		below[i] = s
		pivots[i][wavenumber%lanes] = s.eliminate(area+lambda*g.zonal[i], area, g.link[i], order)
	}
	s = series{}
	for i := len(g.area) - 1; i >= 0; i-- {
		own := g.area[i] + lambda*g.zonal[i]
		for j := range order {
			below[i][j] += s[j]
		}
		below[i][1] -= g.area[i]
		inverse.invert(&below[i], own, order)
		variance[i] += copies * inverse[order-1]
		if i > 0 {
			s.eliminate(own, g.area[i], g.link[i-1], order)
		}
	}
}
