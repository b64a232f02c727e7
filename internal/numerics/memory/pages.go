package memory

// Make returns n zeros for a matrix or a field that will be filled. A large one asks
// for huge pages, as NumPy does, which spares a pass over it most misses of the TLB.
func Make[T any](n int) []T {
	s := make([]T, n)
	if bytes := Bytes(s); len(bytes) >= 16<<20 {
		adviseHuge(bytes)
	}
	return s
}
