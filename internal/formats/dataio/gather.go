package dataio

import "io"

// axis is a dimension of a stored array, whose neighbours lie stride bytes apart.
type axis struct {
	length int
	stride int64
}

// gather fills dst, in row-major order, with the values that the axes reach
// from an offset. The caller has checked that they lie inside the source.
func gather(dst []float64, src *source, p *packing, offset int64, axes []axis) error {
	if len(dst) == 0 {
		return nil
	}
	// The last axes are often contiguous, and then make one run.
	run := 1
	for len(axes) > 0 && axes[len(axes)-1].stride == int64(run*p.stored.size) {
		run *= axes[len(axes)-1].length
		axes = axes[:len(axes)-1]
	}
	return src.with(func(r io.ReaderAt) error {
		w := window{r: r, size: src.size}
		index := make([]int, len(axes))
		for ; len(dst) > 0; dst = dst[run:] {
			if err := w.decode(dst[:run], p, offset); err != nil {
				return err
			}
			offset += advance(index, axes)
		}
		return nil
	})
}

// advance steps a row-major index, and returns how far that moves along the strides.
func advance(index []int, axes []axis) int64 {
	var moved int64
	for k := len(axes) - 1; k >= 0; k-- {
		if index[k]++; index[k] < axes[k].length {
			return moved + axes[k].stride
		}
		moved -= int64(index[k]-1) * axes[k].stride
		index[k] = 0
	}
	return moved
}

// window keeps the bytes last read, so that short runs close together (a
// record variable's, say) do not cost a system call each.
type window struct {
	r     io.ReaderAt
	size  int64
	start int64
	held  []byte
}

func (w *window) decode(dst []float64, p *packing, offset int64) error {
	const least = 4 << 10
	for len(dst) > 0 {
		n := min(len(dst), blockLength)
		need := int64(n * p.stored.size)
		if offset < w.start || offset+need > w.start+int64(len(w.held)) {
			take := max(need, min(least, w.size-offset))
			if int64(cap(w.held)) < take {
				w.held = make([]byte, take)
			}
			w.start, w.held = offset, w.held[:take]
			if err := readAt(w.r, w.held, offset); err != nil {
				return err
			}
		}
		p.stored.decode(dst[:n], w.held[offset-w.start:])
		p.unpack(dst[:n])
		dst, offset = dst[n:], offset+need
	}
	return nil
}
