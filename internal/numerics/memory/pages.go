package memory

import "unsafe"

// Make returns n zeros for a matrix or a field that will be filled. A large one asks
// for huge pages, as NumPy does, which spares a pass over it most misses of the TLB.
func Make[T any](n int) []T {
	s := make([]T, n)
	var zero T
	if size := n * int(unsafe.Sizeof(zero)); size >= 16<<20 {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(&s[0])), size))
	}
	return s
}
