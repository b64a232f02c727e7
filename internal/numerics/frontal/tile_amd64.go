//go:build !purego

package frontal

import "golang.org/x/sys/cpu"

var hasFMA = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func addTile(c []float64, ldc int, a []float64, rows *[tileRows]int, step int, b []float64, ldb, steps int) {
	if hasFMA {
		addTileFMA(&c[0], ldc, &a[0], rows, step, &b[0], ldb, steps)
	} else {
		addTilePortable(c, ldc, a, rows, step, b, ldb, steps)
	}
}

//go:noescape
func addTileFMA(c *float64, ldc int, a *float64, rows *[tileRows]int, step int, b *float64, ldb, steps int)
