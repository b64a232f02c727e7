package covariance

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/precondition"
	"github.com/trustvar/trustvar/operators"
)

// The Entries methods serve [precondition.EntriesOf]. A covariance that is made of others
// has entries if all of those do.

// Entries lists the stored pairs.
func (s *stored) Entries(context.Context) (*precondition.Entries, error) {
	n, _ := s.Dims()
	return precondition.StoredEntries(n, s.At, func(visit func(i, j int, v float64)) {
		for i := range n {
			if s.start == nil {
				for j := range i {
					visit(i, j, s.At(i, j))
				}
				continue
			}
			for _, j := range s.column[s.start[i]:s.start[i+1]] {
				visit(i, int(j), s.At(i, int(j)))
			}
		}
	}), nil
}

// entriesOfAll returns nil unless every part has entries.
func entriesOfAll(ctx context.Context, parts []operators.Structured) ([]*precondition.Entries, error) {
	all := make([]*precondition.Entries, len(parts))
	for k, part := range parts {
		var err error
		if all[k], err = precondition.EntriesOf(ctx, part); all[k] == nil || err != nil {
			return nil, err
		}
	}
	return all, nil
}

// Entries takes the near variables from the first part that is not diagonal. An ensemble that is not
// localised has none, but adds its covariances.
func (s *sum) Entries(ctx context.Context) (*precondition.Entries, error) {
	var all, local []*precondition.Entries
	for _, part := range s.parts {
		if e, ok := part.(*ensemble); ok {
			all = append(all, &precondition.Entries{At: sampleCovariance(e.anomalies)})
			continue
		}
		entries, err := precondition.EntriesOf(ctx, part)
		if entries == nil || err != nil {
			return nil, err
		}
		if all = append(all, entries); !slices.Equal(part.Diagonal()) {
			local = append(local, entries)
		}
	}
	if local == nil {
		return nil, nil
	}
	return &precondition.Entries{Near: local[0].Near, At: func(i, j int) (v float64) {
		for k, part := range all {
			v += s.weights[k] * part.At(i, j)
		}
		return v
	}}, nil
}

// Entries looks in the block of the first variable.
func (b *blockDiagonal) Entries(ctx context.Context) (*precondition.Entries, error) {
	all, err := entriesOfAll(ctx, b.blocks)
	if all == nil {
		return nil, err
	}
	block := make([]int32, len(b.diagonal))
	for k := range b.blocks {
		for i := b.starts[k]; i < b.starts[k+1]; i++ {
			block[i] = int32(k)
		}
	}
	return &precondition.Entries{
		At: func(i, j int) float64 {
			if k := block[i]; k == block[j] {
				return all[k].At(i-b.starts[k], j-b.starts[k])
			}
			return 0
		},
		Near: func(i int, visit func(int) bool) {
			from := b.starts[block[i]]
			all[block[i]].Near(i-from, func(j int) bool { return visit(from + j) })
		},
	}, nil
}

// sampleCovariance copies the anomalies so that those of one variable lie together.
func sampleCovariance(anomalies [][]float64) func(i, j int) float64 {
	members := len(anomalies)
	byVariable := make([]float64, members*len(anomalies[0]))
	for k, a := range anomalies {
		for i, v := range a {
			byVariable[i*members+k] = v
		}
	}
	return func(i, j int) (v float64) {
		other := byVariable[j*members:][:members]
		for k, a := range byVariable[i*members:][:members] {
			v += a * other[k]
		}
		return v
	}
}

// Entries takes the near variables from the localisation.
func (l *localised) Entries(ctx context.Context) (*precondition.Entries, error) {
	correlation, err := precondition.EntriesOf(ctx, l.correlation)
	if correlation == nil {
		return nil, err
	}
	sample, points := sampleCovariance(l.anomalies), len(l.in)
	return &precondition.Entries{
		At:   func(i, j int) float64 { return sample(i, j) * correlation.At(i%points, j%points) },
		Near: nearInFields(correlation, points, len(l.diagonal)/points),
	}, nil
}

// Entries multiplies the entries of the two factors.
func (s *separable) Entries(ctx context.Context) (*precondition.Entries, error) {
	horizontal, err := precondition.EntriesOf(ctx, s.horizontal)
	if horizontal == nil {
		return nil, err
	}
	points := len(s.work)
	return &precondition.Entries{
		At: func(i, j int) float64 {
			return s.sigma[i] * s.sigma[j] * s.vertical.At(i/points, j/points) * horizontal.At(i%points, j%points)
		},
		Near: nearInFields(horizontal, points, len(s.fields)),
	}, nil
}

// nearInFields serves a state of several fields on the same points. It visits each near
// point in the variable's own field, and in the field on either side.
func nearInFields(horizontal *precondition.Entries, points, fields int) func(int, func(int) bool) {
	return func(i int, visit func(int) bool) {
		field := i / points
		atPoint := func(point int) bool {
			for k := max(field-1, 0); k < min(field+2, fields); k++ {
				if j := k*points + point; j != i && !visit(j) {
					return false
				}
			}
			return true
		}
		if atPoint(i % points) {
			horizontal.Near(i%points, atPoint)
		}
	}
}
