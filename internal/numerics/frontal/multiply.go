package frontal

// A tile is the part of a product that is summed in registers.
const tileRows, tileColumns = 4, 8

type tile = [tileRows * tileColumns]float64

// operand is a matrix whose entry (i, k) is data[i·row + k·column].
type operand struct {
	data        []float64
	row, column int
}

// multiply adds A·B to the m×n matrix C, where A is m×depth. The rows of B and C are ldb and
// ldc apart. It reads up to tileColumns numbers past the end of B, but does not use them. With
// upper, it may skip entries below the diagonal. gonum's product is several times slower, and
// starts goroutines of its own.
func multiply(c []float64, ldc int, a operand, b []float64, ldb, m, n, depth int, upper bool) {
	const run = 64 // rows of B, which stay in the cache
	var t tile
	for k := 0; k < depth; k += run {
		steps := min(run, depth-k)
		for i := 0; i < m; i += tileRows {
			var rows [tileRows]int
			for r := range rows {
				rows[r] = min(i+r, m-1) * a.row
			}
			left := a.data[k*a.column:][:rows[tileRows-1]+(steps-1)*a.column+1]
			j := 0
			if upper {
				j = i
			}
			for ; j < n; j += tileColumns {
				right := b[k*ldb+j:][:(steps-1)*ldb+tileColumns]
				if i+tileRows <= m && j+tileColumns <= n {
					addTile(c[i*ldc+j:][:(tileRows-1)*ldc+tileColumns], ldc, left, &rows, a.column, right, ldb, steps)
					continue
				}
				t = tile{}
				addTile(t[:], tileColumns, left, &rows, a.column, right, ldb, steps)
				for r := range min(tileRows, m-i) {
					row := c[(i+r)*ldc+j:][:min(tileColumns, n-j)]
					for s := range row {
						row[s] += t[r*tileColumns+s]
					}
				}
			}
		}
	}
}

// addTilePortable adds Σ a[rows[r] + k·step]·b[k·ldb + s] over k < steps to c[r·ldc + s].
func addTilePortable(c []float64, ldc int, a []float64, rows *[tileRows]int, step int, b []float64, ldb, steps int) {
	for r, from := range rows {
		row := (*[tileColumns]float64)(c[r*ldc:])
		s0, s1, s2, s3, s4, s5, s6, s7 := row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]
		for k := range steps {
			v, w := a[from+k*step], (*[tileColumns]float64)(b[k*ldb:])
			s0, s1, s2, s3, s4, s5, s6, s7 = s0+v*w[0], s1+v*w[1], s2+v*w[2], s3+v*w[3], s4+v*w[4], s5+v*w[5], s6+v*w[6], s7+v*w[7]
		}
		*row = [tileColumns]float64{s0, s1, s2, s3, s4, s5, s6, s7}
	}
}
