package entrywise

// Stationary is σᵢσⱼ((1 − Nugget)·c(dᵢⱼ/Length) + Nugget·δᵢⱼ), for the distance dᵢⱼ.
type Stationary struct {
	Correlation    *Table
	Length, Nugget float64
	Sigma          []float64
	Place          func(value int) [3]float64 // in the unit of Length
	Near           func() Neighbours          // finds the neighbours; it may be nil
	Approximate    bool
	Coasts         bool // the covariance goes round land, which the distances cross
}

// Position implements [Entries].
func (s *Stationary) Position(value int) Point {
	p := s.Place(value)
	return Point{p[0] / s.Length, p[1] / s.Length, p[2] / s.Length}
}

// Neighbours implements [Entries].
func (s *Stationary) Neighbours() Neighbours {
	if s.Near == nil {
		return nil
	}
	return s.Near()
}

// Between returns the correlation of two different values.
func (s *Stationary) Between(i, j int) float64 {
	p, q := s.Position(i), s.Position(j)
	x, y, z := q[0]-p[0], q[1]-p[1], q[2]-p[2]
	return (1 - s.Nugget) * s.Correlation.At(x*x+y*y+z*z)
}

// Exact implements [Entries].
func (s *Stationary) Exact() bool { return !s.Approximate }

// Rough implements [Entries].
func (s *Stationary) Rough() bool { return s.Coasts }

// Among implements [Entries].
func (s *Stationary) Among(values []int32) Rows {
	type site struct{ x, y, z, sigma float64 }
	sites := make([]site, len(values))
	for k, i := range values {
		p := s.Position(int(i))
		sites[k] = site{p[0], p[1], p[2], s.Sigma[i]}
	}
	return func(dst []float64, a int) {
		p, table, sites := sites[a], s.Correlation, sites[:len(dst)]
		shared := (1 - s.Nugget) * p.sigma
		for b := range sites {
			q := &sites[b]
			x, y, z := q.x-p.x, q.y-p.y, q.z-p.z
			dst[b] = shared * q.sigma * table.At(x*x+y*y+z*z)
		}
		if s.Nugget == 0 {
			return
		}
		for b, j := range values[:len(dst)] {
			if j == values[a] {
				dst[b] = p.sigma * p.sigma
			}
		}
	}
}
