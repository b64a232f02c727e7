//go:build !purego

package vecchia

import "golang.org/x/sys/cpu"

var hasFMA = cpu.X86.HasAVX2 && cpu.X86.HasFMA

func gather(sum *[lanes]float64, weights [][lanes]float32, index []int32, x []float64) {
	if hasFMA && len(index) > 0 {
		gatherFMA(sum, &weights[0], &index[0], &x[0], len(index))
	} else {
		gatherPortable(sum, weights, index, x)
	}
}

func scatter(x []float64, weights [][lanes]float32, index []int32, v *[lanes]float64) {
	if hasFMA && len(index) > 0 {
		scatterFMA(v, &weights[0], &index[0], &x[0], len(index))
	} else {
		scatterPortable(x, weights, index, v)
	}
}

//go:noescape
func gatherFMA(sum *[lanes]float64, weights *[lanes]float32, index *int32, x *float64, n int)

//go:noescape
func scatterFMA(v *[lanes]float64, weights *[lanes]float32, index *int32, x *float64, n int)
