//go:build !amd64 || purego

package vecchia

func gather(sum *[lanes]float64, weights [][lanes]float32, index []int32, x []float64) {
	gatherPortable(sum, weights, index, x)
}

func scatter(x []float64, weights [][lanes]float32, index []int32, v *[lanes]float64) {
	scatterPortable(x, weights, index, v)
}
