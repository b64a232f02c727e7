package linalg

// Triplets lists the entries of a sparse matrix in coordinate form: V[k] is in row
// I[k] and column J[k]. The zero value is empty.
type Triplets struct {
	I, J []int
	V    []float64
}

// Add appends an entry, even one that is zero or whose position is already listed.
func (t *Triplets) Add(i, j int, v float64) {
	t.I, t.J, t.V = append(t.I, i), append(t.J, j), append(t.V, v)
}
