package memory

import "unsafe"

// Bytes returns the memory of x, in this machine's byte order. It makes no copy.
func Bytes[T any](x []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), len(x)*int(unsafe.Sizeof(x[0])))
}
