package source

// Huge exceeds the size of any file. Sizes from headers saturate at it, so that
// a few of them can be added without overflow.
const Huge = 1 << 60

// Times multiplies two sizes that are not negative.
func Times(a, b int64) int64 {
	if a != 0 && b > Huge/a {
		return Huge
	}
	return a * b
}

// Count returns the number of values in an array of this shape.
func Count(shape []int) int64 {
	n := int64(1)
	for _, length := range shape {
		n = Times(n, int64(length))
	}
	return n
}
