package dtype

// Axis is a dimension of a stored array, whose neighbours lie Stride bytes apart.
type Axis struct {
	Length int
	Stride int64
}

// Advance steps a row-major index, and returns how far that moves along the strides.
func Advance(index []int, axes []Axis) int64 {
	var moved int64
	for k := len(axes) - 1; k >= 0; k-- {
		if index[k]++; index[k] < axes[k].Length {
			return moved + axes[k].Stride
		}
		moved -= int64(index[k]-1) * axes[k].Stride
		index[k] = 0
	}
	return moved
}
