package kernels

// Sweep is a unit triangular matrix, with its rows in the order that a solve takes
// them. The entry next to the diagonal is kept apart, so that the chain from each
// unknown to the next runs through a register instead of through memory.
//
// The columns must be those of unknowns that come earlier: a solve does not check them.
type Sweep struct {
	Adjacent []float64
	End      []int32 // of each row's other entries
	Column   []int32
	Value    []float64
}

// sweepLoop takes the fields of a Sweep, then z, and the other argument of Down or Up.
type sweepLoop func(end, column []int32, value, adjacent, z, other []float64) float64

// Down overwrites z with the solution for r, from its last value to its first.
func (s *Sweep) Down(z, r []float64) { s.solve(active.sweepDown, z, r) }

// Up overwrites z with the solution for scale·z, from its first value to its last.
// It returns Σ scale·z² for the z given.
func (s *Sweep) Up(z, scale []float64) float64 { return s.solve(active.sweepUp, z, scale) }

func (s *Sweep) solve(loop sweepLoop, z, other []float64) float64 {
	n := len(s.End)
	mustAgree(len(z) == n && len(other) == n && len(s.Adjacent) == n && len(s.Value) == len(s.Column))
	return loop(s.End, s.Column, s.Value, s.Adjacent, z, other)
}

func sweepDownGo(end, column []int32, value, adjacent, z, r []float64) float64 {
	k, previous := 0, 0.0
	for row, to := range end {
		i := len(z) - 1 - row
		sum := r[i]
		for ; k < int(to); k++ {
			sum -= value[k] * z[column[k]]
		}
		previous = sum - adjacent[row]*previous
		z[i] = previous
	}
	return 0
}

func sweepUpGo(end, column []int32, value, adjacent, z, scale []float64) (squares float64) {
	k, previous := 0, 0.0
	for i, to := range end {
		sum := z[i] * scale[i]
		squares += sum * z[i]
		for ; k < int(to); k++ {
			sum -= value[k] * z[column[k]]
		}
		previous = sum - adjacent[i]*previous
		z[i] = previous
	}
	return squares
}
