package batch

// Points pairs each x with the dst that is to receive the value there.
func Points(dst, x [][]float64) []Point {
	points := make([]Point, len(x))
	for k := range points {
		points[k] = Point{Dst: dst[k], X: x[k]}
	}
	return points
}
