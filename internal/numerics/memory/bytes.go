package memory

import "unsafe"

// Bytes returns the memory of x, in this machine's byte order. It makes no copy.
func Bytes(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}
