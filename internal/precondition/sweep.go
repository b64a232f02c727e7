package precondition

// factor lays out L by rows for the first sweep, which runs from the last variable
// down, and by columns for the second.
func (e *elimination) factor() *Incomplete {
	n := len(e.nodes)
	f := &Incomplete{inverse: make([]float64, n)}
	f.first.Adjacent, f.first.End = make([]float64, n), make([]int32, n)
	f.second.Adjacent, f.second.End = make([]float64, n), make([]int32, n)
	f.second.Column, f.second.Value = make([]int32, 0, len(e.row)), make([]float64, 0, len(e.row))
	for k := range n {
		f.inverse[k] = 1 / e.nodes[k].pivot
		for at := e.start[n-k] - 1; at >= e.start[n-1-k]; at-- {
			i, v := e.row[at], e.value[at]
			if int(i) == k-1 {
				f.second.Adjacent[k], f.first.Adjacent[n-k] = v, v
				continue
			}
			f.second.Column, f.second.Value = append(f.second.Column, i), append(f.second.Value, v)
			f.first.End[n-1-int(i)]++
		}
		f.second.End[k] = int32(len(f.second.Column))
	}

	// A counting sort, which moves each of first.End from its row's start to its end.
	total := int32(0)
	for at, count := range f.first.End {
		f.first.End[at], total = total, total+count
	}
	f.first.Column, f.first.Value = e.row[:total], e.value[:total]
	at := total - 1
	for k := n - 1; k > 0; k-- {
		for ; at >= f.second.End[k-1]; at-- {
			to := &f.first.End[n-1-int(f.second.Column[at])]
			f.first.Column[*to], f.first.Value[*to] = int32(k), f.second.Value[at]
			*to++
		}
	}
	return f
}

// Apply implements [Factor].
func (f *Incomplete) Apply(z, r []float64) float64 {
	f.first.Down(z, r)
	return f.second.Up(z, f.inverse)
}

// Entries implements [Factor].
func (f *Incomplete) Entries() int { return 2*len(f.first.Column) + 3*len(f.inverse) }
