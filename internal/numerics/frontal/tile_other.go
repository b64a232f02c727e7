//go:build !amd64 || purego

package frontal

func addTile(c []float64, ldc int, a []float64, rows *[tileRows]int, step int, b []float64, ldb, steps int) {
	addTilePortable(c, ldc, a, rows, step, b, ldb, steps)
}
