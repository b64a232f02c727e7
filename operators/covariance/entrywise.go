package covariance

import (
	"math"
	"slices"
	"sync"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// tables holds the table of each Correlation, and of each smoothness of the Matérn function.
var tables sync.Map

func tableOf(key any, correlation func() func(s float64) float64) *entrywise.Table {
	t, _ := tables.LoadOrStore(key, sync.OnceValue(func() *entrywise.Table { return entrywise.NewTable(correlation()) }))
	return t.(func() *entrywise.Table)()
}

// entrywise returns the entries at Cartesian positions, in the unit of the length.
func (m Model) entrywise(v variances, place func(i int) [3]float64) *entrywise.Stationary {
	table := tableOf(m.Correlation, func() func(float64) float64 { return m.Correlation.at })
	return &entrywise.Stationary{Correlation: table, Length: m.Length, Nugget: m.Nugget, Sigma: v.sigma, Place: place}
}

// entrywise returns the entries of the Matérn function, which the diffusion tends to on a fine grid of
// so many dimensions.
func (m Matern) entrywise(dimensions int, v variances, place func(i int) [3]float64) *entrywise.Stationary {
	nu := float64(m.Order) - float64(dimensions)/2
	table := tableOf(nu, func() func(float64) float64 { return entrywise.Matern(nu) })
	return &entrywise.Stationary{Correlation: table, Length: m.Length, Nugget: m.Nugget, Sigma: v.sigma, Place: place, Approximate: true}
}

// nodePlaces returns the positions of the nodes of a grid, in kilometres. Which way its
// columns run, and where they begin, changes no distance.
func nodePlaces(lat []float64, columns int, step float64) func(i int) [3]float64 {
	rows, around := make([][2]float64, len(lat)), make([][2]float64, columns)
	for i, v := range lat {
		rows[i] = [2]float64{globe.EarthRadius * cosLatitude(v), globe.EarthRadius * math.Sin(v*degree)}
	}
	for a := range around {
		around[a][0], around[a][1] = math.Sincos(float64(a) * step * degree)
	}
	return func(i int) [3]float64 {
		row, column := rows[i/columns], around[i%columns]
		return [3]float64{row[0] * column[0], row[0] * column[1], row[1]}
	}
}

// Entrywise implements [entrywise.Provider].
func (g *grid) Entrywise() entrywise.Entries {
	lat, index := make([]float64, len(g.rows)), make([]int, len(g.rows))
	for k, r := range g.rows {
		lat[r.index], index[k] = r.lat, r.index
	}
	return lattice{index, g.columns, g.circle.size}.describe(g.model.entrywise(g.variances, nodePlaces(lat, g.columns, g.circle.step)))
}

// Entrywise implements [entrywise.Provider].
func (d *diffusion) Entrywise() entrywise.Entries {
	e := d.matern.entrywise(2, d.variances, nodePlaces(d.lat, d.columns, d.ring.step))
	if d.order == 2 { // this function is so sharp at its peak that the size of the cells changes the correlations
		d.tabulate.Do(func() { d.table = entrywise.NewTable(entrywise.Lattice(d.spacing() / d.matern.Length)) })
		e.Correlation = d.table
	}
	return lattice{d.index, d.columns, d.ring.size}.describe(e)
}

// spacing returns the root mean square of the sides of the cells, by area, in kilometres.
func (d *diffusion) spacing() float64 {
	across := (slices.Max(d.lat) - slices.Min(d.lat)) / float64(max(len(d.lat)-1, 1))
	var squares, area float64
	for _, lat := range d.lat {
		cos := max(cosLatitude(lat), degree) // so that a pole alone has a weight
		squares, area = squares+cos*(across*across+cos*d.ring.step*cos*d.ring.step)/2, area+cos
	}
	return globe.EarthRadius * degree * math.Sqrt(squares/area)
}

// Entrywise implements [entrywise.Provider]. A ring is a circle in the plane.
func (l *line) Entrywise() entrywise.Entries {
	radius := float64(len(l.sigma)) / (2 * math.Pi)
	e := l.matern.entrywise(1, l.variances, func(i int) [3]float64 {
		if len(l.ring) > len(l.sigma) {
			return [3]float64{float64(i)}
		}
		sin, cos := math.Sincos(float64(i) / radius)
		return [3]float64{radius * cos, radius * sin}
	})
	return lattice{[]int{0}, len(l.sigma), len(l.ring)}.describe(e)
}

// places returns the positions of the points, or nil if they have more than three coordinates.
func (p *points) places() (places [][3]float64) {
	if len(p.axes) > 3 {
		return nil
	}
	places = make([][3]float64, len(p.sigma))
	for k, axis := range p.axes {
		for i, v := range axis {
			places[i][k] = v - axis[0] // so that a distant origin costs no digits
		}
	}
	return places
}

// Entrywise implements [entrywise.Provider].
func (s *stored) Entrywise() entrywise.Entries {
	matrix := entrywise.Of(listed{s.Symmetric, s.start, s.column})
	if s.places == nil {
		return matrix
	}
	e := s.model.entrywise(s.variances, func(i int) [3]float64 { return s.places[i] })
	e.Near = matrix.Neighbours
	return e
}

func entriesOf[Part any](parts []Part) (all []entrywise.Entries) {
	for _, part := range parts {
		all = append(all, entrywise.Of(part))
	}
	return all
}

// Entrywise implements [entrywise.Provider].
func (s *sum) Entrywise() entrywise.Entries { return entrywise.Sum(s.weights, entriesOf(s.parts)...) }

// Entrywise implements [entrywise.Provider].
func (b *blockDiagonal) Entrywise() entrywise.Entries {
	return entrywise.Blocks(b.starts, entriesOf(b.blocks)...)
}

// Entrywise implements [entrywise.Provider].
func (s *separable) Entrywise() entrywise.Entries {
	vertical := slices.Collect(slices.Chunk(s.vertical.RawMatrix().Data, len(s.fields)))
	return entrywise.Separable(s.sigma, vertical, entrywise.Of(s.horizontal))
}

// Entrywise implements [entrywise.Provider].
func (e *ensemble) Entrywise() entrywise.Entries { return entrywise.Sample(e.anomalies) }

// Entrywise implements [entrywise.Provider].
func (l *localised) Entrywise() entrywise.Entries {
	points, _ := l.correlation.Dims()
	return entrywise.Tapered(entrywise.Sample(l.anomalies), entrywise.Repeated(entrywise.Of(l.correlation), points, len(l.diagonal)/points))
}
