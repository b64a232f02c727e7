package kernels

import "sort"

// layout says where the entries of a matrix are. Its precisions share it.
type layout struct {
	rows, cols int

	stride        int     // from one row of a dense matrix to the next; 0 if they are packed
	start, column []int32 // of compressed rows; nil for a dense matrix
	triangle      bool    // each row ends at the diagonal, and stands for a column too
	symmetric     bool    // as every triangle is

	gathering  []part // the parts for sums along rows
	scattering []part // and for sums along columns
	room       int    // the total width of the latter
}

// part is a range of rows. Their sums along columns lo to hi are kept apart from
// those of other parts, at offset in a workspace.
type part struct {
	from, to       int
	lo, hi, offset int
}

func (p part) in(workspace []float64) []float64 { return workspace[p.offset:][:p.hi-p.lo] }

// Sparse reports whether the rows are compressed.
func (l *layout) Sparse() bool { return l.start != nil }

// row returns the range of the entries that row i has.
func (l *layout) row(i int) (from, to int) {
	switch {
	case l.Sparse():
		return int(l.start[i]), int(l.start[i+1])
	case !l.triangle:
		return i * l.stride, i*l.stride + l.cols
	case l.stride > 0:
		return i * l.stride, i*l.stride + i + 1
	}
	return i * (i + 1) / 2, (i + 1) * (i + 2) / 2
}

// columns returns the columns of a range of entries, or nil if they are 0, 1, 2…
func (l *layout) columns(from, to int) []int32 {
	if !l.Sparse() {
		return nil
	}
	return l.column[from:to]
}

func columnAt(columns []int32, k int) int {
	if columns == nil {
		return k
	}
	return int(columns[k])
}

// work estimates the time that the first i rows take, in units of the time for one dense entry.
func (l *layout) work(i int) int {
	switch {
	case l.Sparse():
		return 4 * (int(l.start[i]) + i)
	case l.triangle:
		return i * (i + 1) / 2
	}
	return i * l.cols
}

// plan cuts the rows into parts for the cores. Sums along columns get fewer parts if clearing and
// adding their workspaces would be more than a small share of the work.
func (l *layout) plan() *layout {
	work := l.work(l.rows)
	l.gathering, l.room = l.cut(partsFor(work))
	l.scattering = l.gathering
	for len(l.scattering) > 1 && l.room > work/16 {
		l.scattering, l.room = l.cut(len(l.scattering) / 2)
	}
	return l
}

func (l *layout) cut(count int) (parts []part, room int) {
	from, each := 0, l.work(l.rows)/count
	for k := 1; k <= count; k++ {
		to := l.rows
		if k < count {
			to = sort.Search(l.rows, func(i int) bool { return l.work(i) >= k*each }) / band * band
		}
		p := part{from: from, to: to, hi: l.cols, offset: room}
		if count > 1 {
			p.lo, p.hi = l.reach(from, to)
		}
		parts, from, room = append(parts, p), to, room+p.hi-p.lo
	}
	return parts, room
}

// reach returns a range of columns that holds the entries of some rows.
func (l *layout) reach(from, to int) (lo, hi int) {
	if !l.Sparse() {
		if l.triangle {
			return 0, to
		}
		return 0, l.cols
	}
	lo = l.cols
	for i := from; i < to; i++ {
		if columns := l.columns(l.row(i)); len(columns) > 0 {
			lo, hi = min(lo, int(columns[0])), max(hi, int(columns[len(columns)-1])+1)
		}
	}
	return min(lo, hi), hi
}

// collect overwrites dst[from:to] with the sums along columns that the parts left
// in workspace.
func (l *layout) collect(dst, workspace []float64, from, to int) {
	clear(dst[from:to])
	for _, p := range l.scattering {
		if lo, hi := max(from, p.lo), min(to, p.hi); lo < hi {
			active.axpy(1, p.in(workspace)[lo-p.lo:hi-p.lo], dst[lo:hi])
		}
	}
}

// Triangle reports whether only the lower triangle is read.
func (l *layout) Triangle() bool { return l.triangle }

// Entries returns the number of entries that a product reads.
func (l *layout) Entries() int {
	if l.Sparse() {
		return len(l.column)
	}
	return l.work(l.rows)
}

// WholeEntries is like Entries, but counts those of a triangle twice.
func (l *layout) WholeEntries() int {
	if l.triangle {
		return 2 * l.Entries()
	}
	return l.Entries()
}
