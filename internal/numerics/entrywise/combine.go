package entrywise

import (
	"math"
	"slices"
	"sort"
)

// Each function of this file returns nil if the entries of a part are nil.

// Subset returns the entries among the values in keep.
func Subset(whole Entries, keep []int) Entries {
	return reindex(whole, func(value int) int { return keep[value] }, func(near Neighbours) Neighbours { return neighboursAmong(near, keep) })
}

// Repeated returns the entries of so many fields on the same points, which depend on the
// points alone.
func Repeated(field Entries, points, fields int) Entries {
	return reindex(field, func(value int) int { return value % points }, func(near Neighbours) Neighbours { return neighboursInFields(near, points, fields) })
}

func reindex(e Entries, index func(int) int, renumber func(Neighbours) Neighbours) Entries {
	if e == nil {
		return nil
	}
	return reindexed{e, index, renumber}
}

type reindexed struct {
	Entries
	index    func(int) int               // takes a value to that of Entries
	renumber func(Neighbours) Neighbours // takes the neighbours of Entries to its own
}

func (r reindexed) Neighbours() Neighbours {
	if near := r.Entries.Neighbours(); near != nil {
		return r.renumber(near)
	}
	return nil
}

func (r reindexed) Position(value int) Point { return r.Entries.Position(r.index(value)) }

func (r reindexed) Among(values []int32) Rows {
	own := make([]int32, len(values))
	for k, i := range values {
		own[k] = int32(r.index(int(i)))
	}
	return r.Entries.Among(own)
}

func allExact(parts []Entries) bool {
	return !slices.ContainsFunc(parts, func(e Entries) bool { return !e.Exact() })
}

// Sum returns Σ weights[k]·parts[k]. Its positions are those of the first part that has any.
func Sum(weights []float64, parts ...Entries) Entries {
	if len(parts) == 0 || slices.Contains(parts, nil) {
		return nil
	}
	placed := slices.IndexFunc(parts, func(e Entries) bool {
		switch e.(type) {
		case stored, sample:
			return false
		}
		return true
	})
	return sum{parts[max(placed, 0)], weights, parts}
}

type sum struct {
	Entries
	weights []float64
	parts   []Entries
}

func (s sum) Exact() bool { return allExact(s.parts) }
func (s sum) Rough() bool { return slices.ContainsFunc(s.parts, Entries.Rough) }

func (s sum) Among(values []int32) Rows {
	rows, work := make([]Rows, len(s.parts)), make([]float64, len(values))
	for k, part := range s.parts {
		rows[k] = part.Among(values)
	}
	return func(dst []float64, a int) {
		clear(dst)
		for k, row := range rows {
			row(work[:len(dst)], a)
			for b := range dst {
				dst[b] += s.weights[k] * work[b]
			}
		}
	}
}

// Blocks returns a block-diagonal matrix, whose block k begins at starts[k].
func Blocks(starts []int, parts ...Entries) Entries {
	switch {
	case slices.Contains(parts, nil):
		return nil
	case len(parts) == 1:
		return parts[0]
	}
	return blocks{starts[:len(parts)], parts}
}

type blocks struct {
	starts []int
	parts  []Entries
}

func (d blocks) Exact() bool { return allExact(d.parts) }
func (d blocks) Rough() bool { return slices.ContainsFunc(d.parts, Entries.Rough) }

func (d blocks) blockOf(value int) int { return sort.SearchInts(d.starts, value+1) - 1 }

func (d blocks) Position(value int) Point {
	const apart = 1e9 // farther than any two values of one block
	k := d.blockOf(value)
	p := d.parts[k].Position(value - d.starts[k])
	p[Layer] += apart * float64(k)
	return p
}

func (d blocks) Among(values []int32) Rows {
	type share struct {
		values []int32
		places []int // of each in the whole
		rows   Rows
	}
	shares, owner, rank := map[int]*share{}, make([]*share, len(values)), make([]int, len(values))
	for a, i := range values {
		k := d.blockOf(int(i))
		if shares[k] == nil {
			shares[k] = &share{}
		}
		s := shares[k]
		owner[a], rank[a] = s, len(s.values)
		s.values, s.places = append(s.values, i-int32(d.starts[k])), append(s.places, a)
	}
	for k, s := range shares {
		s.rows = d.parts[k].Among(s.values)
	}
	work := make([]float64, len(values))
	return func(dst []float64, a int) {
		s := owner[a]
		row := work[:sort.SearchInts(s.places, len(dst))]
		s.rows(row, rank[a])
		clear(dst)
		for b, v := range row {
			dst[s.places[b]] = v
		}
	}
}

// Separable returns σ(k,i)·σ(l,j)·vertical[k][l]·horizontal(i,j), for one level after the other.
func Separable(sigma []float64, vertical [][]float64, horizontal Entries) Entries {
	if horizontal == nil {
		return nil
	}
	points := len(sigma) / len(vertical)
	s := separable{Repeated(horizontal, points, len(vertical)), sigma, vertical, points, make([]float64, len(vertical))}
	for k := 1; k < len(vertical); k++ { // as far apart as makes a Gaussian function their correlation
		const least = 1e-20
		squared := vertical[k][k-1] / max(vertical[k][k], least) * vertical[k][k-1] / max(vertical[k-1][k-1], least)
		s.heights[k] = s.heights[k-1] + math.Sqrt(-math.Log(min(max(squared, least), 1)))
	}
	return s
}

type separable struct {
	Entries
	sigma    []float64
	vertical [][]float64
	points   int
	heights  []float64
}

func (s separable) Position(value int) Point {
	p := s.Entries.Position(value)
	p[Layer] += s.heights[value/s.points]
	return p
}

func (s separable) Among(values []int32) Rows {
	horizontal, levels, sigma := s.Entries.Among(values), make([]int, len(values)), make([]float64, len(values))
	for k, i := range values {
		levels[k], sigma[k] = int(i)/s.points, s.sigma[i]
	}
	return func(dst []float64, a int) {
		horizontal(dst, a)
		vertical := s.vertical[levels[a]]
		for b := range dst {
			dst[b] *= sigma[a] * sigma[b] * vertical[levels[b]]
		}
	}
}

// Sample returns Σ aaᵀ over the anomalies a.
func Sample(anomalies [][]float64) Entries { return sample{anomalies} }

type sample struct{ anomalies [][]float64 }

func (sample) Position(value int) Point { return Point{float64(value)} }
func (sample) Exact() bool              { return true }
func (sample) Rough() bool              { return false }

func (s sample) Among(values []int32) Rows {
	gathered := make([]float64, 0, len(s.anomalies)*len(values))
	for _, anomaly := range s.anomalies {
		for _, i := range values {
			gathered = append(gathered, anomaly[i])
		}
	}
	return func(dst []float64, a int) {
		clear(dst)
		for anomaly := range slices.Chunk(gathered, len(values)) {
			for b, v := range anomaly[:len(dst)] {
				dst[b] += anomaly[a] * v
			}
		}
	}
}

// Tapered returns the Schur product of two matrices, with the positions of the taper.
func Tapered(e, taper Entries) Entries {
	if e == nil || taper == nil {
		return nil
	}
	return tapered{taper, e}
}

type tapered struct {
	Entries
	other Entries
}

func (t tapered) Exact() bool { return t.Entries.Exact() && t.other.Exact() }
func (t tapered) Rough() bool { return t.Entries.Rough() || t.other.Rough() }

func (t tapered) Among(values []int32) Rows {
	taper, other, work := t.Entries.Among(values), t.other.Among(values), make([]float64, len(values))
	return func(dst []float64, a int) {
		taper(dst, a)
		other(work[:len(dst)], a)
		for b := range dst {
			dst[b] *= work[b]
		}
	}
}
