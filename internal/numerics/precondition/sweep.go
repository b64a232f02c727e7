package precondition

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
)

// Incomplete is the factorisation M = LDLᵀ of a sparse W, without its small entries.
type Incomplete struct {
	borders, parts []block
	entries        int
	dropped        float64

	// The solve under way.
	team   parallel.Team
	z, r   []float64
	second bool
}

// block is the factor's share of one span. It has L by rows for the first sweep,
// which runs from the last variable down, and by columns for the second.
type block struct {
	first, second kernels.Sweep
	inverse       []float64 // of D
	squares       float64   // its share of rᵀz
}

// factor lays out the blocks, in the variables' own numbering.
func (e *elimination) factor() *Incomplete {
	n, d := len(e.nodes), e.order
	column := func(k int) ([]int32, []float64) {
		from, to := e.start[n-1-k], e.start[n-k]
		return e.row[from:to], e.value[from:to]
	}
	// Only an entry within one span may be kept as an adjacent one.
	adjacent, lengths := make([]bool, n), make([]int32, n)
	for _, s := range d.spans {
		for i := s.from; i < s.to; i++ {
			k := d.place[i]
			rows, _ := column(int(k))
			if adjacent[k] = i > s.from && len(rows) > 0 && rows[0] == k-1; adjacent[k] {
				rows = rows[1:]
			}
			for _, row := range rows {
				lengths[row]++
			}
		}
	}

	blocks, owner := make([]block, len(d.spans)), make([]uint8, n)
	for at, s := range d.spans {
		b, size := &blocks[at], s.to-s.from
		b.inverse = make([]float64, size)
		b.first = kernels.NewSweep(s.from, size, func(row int) int { return int(lengths[d.place[s.to-1-row]]) })
		b.second = kernels.NewSweep(s.from, size, func(row int) int {
			k := d.place[s.from+row]
			rows, _ := column(int(k))
			if owner[k] = uint8(at); adjacent[k] {
				return len(rows) - 1
			}
			return len(rows)
		})
	}
	// Each row gets its nearest column last, since that unknown is the last to be ready.
	for k := n - 1; k >= 0; k-- {
		b, i := &blocks[owner[k]], int(d.variable[k])
		s := d.spans[owner[k]]
		rows, values := column(k)
		if b.inverse[i-s.from] = 1 / e.nodes[k].pivot; adjacent[k] {
			b.second.Adjacent[i-s.from], b.first.Adjacent[s.to-i] = values[0], values[0]
			rows, values = rows[1:], values[1:]
		}
		for at, row := range slices.Backward(rows) {
			j := d.variable[row]
			b.second.Append(i-s.from, j, values[at])
			blocks[owner[row]].first.Append(d.spans[owner[row]].to-1-int(j), int32(i), values[at])
		}
	}
	f := &Incomplete{borders: blocks[:d.borders], parts: blocks[d.borders:], entries: 2*len(e.row) + n}
	for k := range e.nodes {
		f.dropped = max(f.dropped, e.nodes[k].dropped)
	}
	return f
}

// Floor returns a lower bound on the eigenvalues of M⁻¹W for an [Uncompensated]
// factor, given one on those of W's correlations. M − W is just what was dropped,
// which its largest row sum bounds, so M ≤ (1 + dropped/least)·W.
func (f *Incomplete) Floor(least float64) float64 { return least / (least + f.dropped) }

// Apply implements [Factor].
func (f *Incomplete) Apply(z, r []float64) (squares float64) {
	f.z, f.r, f.second = z, r, false
	f.team.Run(f, len(f.parts), len(f.parts))
	for k := range slices.Backward(f.borders) {
		f.borders[k].first.Down(z, r)
	}
	for k := range f.borders {
		squares += f.borders[k].second.Up(z, f.borders[k].inverse)
	}
	f.second = true
	f.team.Run(f, len(f.parts), len(f.parts))
	for k := range f.parts {
		squares += f.parts[k].squares
	}
	f.z, f.r = nil, nil
	return squares
}

// Do implements [parallel.Job].
func (f *Incomplete) Do(_, part int) {
	if b := &f.parts[part]; f.second {
		b.squares = b.second.Up(f.z, b.inverse)
	} else {
		b.first.Down(f.z, f.r)
	}
}

// Entries implements [Factor].
func (f *Incomplete) Entries() int { return f.entries }
