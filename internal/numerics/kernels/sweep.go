package kernels

// Sweep is some rows of a unit triangular matrix, in the order that a solve takes
// them. The entry next to the diagonal is kept apart, so that the chain from each
// unknown to the next runs through a register instead of through memory.
type Sweep struct {
	Adjacent []float64 // the first is not used

	from   int     // the least of its unknowns
	end    []int32 // of each row's other entries
	column []int32
	value  []float64
}

// NewSweep returns a sweep for so many unknowns, starting at from. Every row must
// be given its length in entries by [Sweep.Append] before a solve.
func NewSweep(from, rows int, length func(row int) int) Sweep {
	s, total := Sweep{from: from, Adjacent: make([]float64, rows), end: make([]int32, rows)}, 0
	for row := range s.end {
		s.end[row] = int32(total)
		total += padded(length(row))
	}
	s.column, s.value = make([]int32, total), make([]float64, total)
	for row := range s.end {
		s.end[row] += int32(padded(length(row)) - length(row))
	}
	return s
}

// Each row is padded with zeros at its start, to a multiple of stride. The zeros cost less time than
// the processor would lose by mispredicting where each row ends.
const stride = 4

func padded(length int) int { return (length + stride - 1) / stride * stride }

// Append adds an entry to a row. The column must be that of an unknown that is
// solved for earlier: a solve does not check it.
func (s *Sweep) Append(row int, column int32, value float64) {
	at := s.end[row]
	// The padding gets the same column, so that it reads an unknown that is already solved for, and not
	// one that another core is writing.
	for k := at - 1; at%stride > 0 && k >= at-at%stride && s.value[k] == 0; k-- {
		s.column[k] = column
	}
	s.column[at], s.value[at] = column, value
	s.end[row]++
}

// sweepLoop takes the fields of a Sweep, all of z, its own range of z, and that of
// the other argument of Down or Up.
type sweepLoop func(end, column []int32, value, adjacent, all, z, other []float64) float64

// Down overwrites its unknowns in z with the solution for r, from the last to the first.
func (s *Sweep) Down(z, r []float64) { s.solve(active.sweepDown, z, r[s.from:][:len(s.end)]) }

// Up overwrites its unknowns in z with the solution for scale·z, from the first to
// the last; scale is for those alone. It returns their Σ scale·z² for the z given.
func (s *Sweep) Up(z, scale []float64) float64 { return s.solve(active.sweepUp, z, scale) }

func (s *Sweep) solve(loop sweepLoop, z, other []float64) float64 {
	n := len(s.end)
	mustAgree(len(z) >= s.from+n && len(other) == n && len(s.Adjacent) == n)
	return loop(s.end, s.column, s.value, s.Adjacent, z, z[s.from:][:n], other)
}

func sweepDownGo(end, column []int32, value, adjacent, all, z, r []float64) float64 {
	k, previous := 0, 0.0
	for row, to := range end {
		i := len(z) - 1 - row
		sum := r[i]
		for ; k < int(to); k++ {
			sum -= value[k] * all[column[k]]
		}
		previous = sum - adjacent[row]*previous
		z[i] = previous
	}
	return 0
}

func sweepUpGo(end, column []int32, value, adjacent, all, z, scale []float64) (squares float64) {
	k, previous := 0, 0.0
	for i, to := range end {
		sum := z[i] * scale[i]
		squares += sum * z[i]
		for ; k < int(to); k++ {
			sum -= value[k] * all[column[k]]
		}
		previous = sum - adjacent[i]*previous
		z[i] = previous
	}
	return squares
}
