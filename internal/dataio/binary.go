package dataio

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/x448/float16"
)

// huge exceeds the size of any file. Sizes from headers saturate at it, so that
// a few of them can be added without overflow.
const huge = 1 << 60

// times multiplies two sizes that are not negative.
func times(a, b int64) int64 {
	if a != 0 && b > huge/a {
		return huge
	}
	return a * b
}

// count returns the number of values in an array of this shape.
func count(shape []int) int64 {
	n := int64(1)
	for _, length := range shape {
		n = times(n, int64(length))
	}
	return n
}

// checkShape vets an array that is about to be written.
func checkShape(shape []int, data []float64) error {
	for _, length := range shape {
		if length < 0 {
			return fmt.Errorf("the shape %v has a negative length", shape)
		}
	}
	if count(shape) != int64(len(data)) {
		return fmt.Errorf("%d values do not fit the shape %v", len(data), shape)
	}
	return nil
}

// element is the stored form of one number.
type element struct {
	kind      byte // 'i', 'u' or 'f', as in NumPy
	size      int  // in bytes
	bigEndian bool
}

// decode converts the first len(dst) elements of src.
func (e element) decode(dst []float64, src []byte) {
	switch e {
	case element{'f', 8, false}:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*i:]))
		}
	case element{'f', 8, true}:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.BigEndian.Uint64(src[8*i:]))
		}
	default:
		for i := range dst {
			dst[i] = e.value(e.word(src[e.size*i:]))
		}
	}
}

// word returns the bits of the element at the start of b.
func (e element) word(b []byte) uint64 {
	var w uint64
	switch e.size {
	case 1:
		return uint64(b[0])
	case 2:
		w = uint64(binary.LittleEndian.Uint16(b))
	case 4:
		w = uint64(binary.LittleEndian.Uint32(b))
	default:
		w = binary.LittleEndian.Uint64(b)
	}
	if e.bigEndian {
		return bits.ReverseBytes64(w) >> (64 - 8*e.size)
	}
	return w
}

func (e element) value(w uint64) float64 {
	switch {
	case e.kind == 'u':
		return float64(w)
	case e.kind == 'i':
		spare := 64 - 8*e.size
		return float64(int64(w<<spare) >> spare)
	case e.size == 2:
		return float64(float16.Frombits(uint16(w)).Float32())
	case e.size == 4:
		return float64(math.Float32frombits(uint32(w)))
	}
	return math.Float64frombits(w)
}

// axis is a dimension of a stored array, whose neighbours lie stride bytes apart.
type axis struct {
	length int
	stride int64
}

// gather fills dst, in row-major order, with the elements that the axes reach
// from an offset. The caller has checked that they lie inside the source.
func gather(dst []float64, src *source, e element, offset int64, axes []axis) error {
	if len(dst) == 0 {
		return nil
	}
	// The last axes are often contiguous, and then make one run.
	run := 1
	for len(axes) > 0 && axes[len(axes)-1].stride == int64(run*e.size) {
		run *= axes[len(axes)-1].length
		axes = axes[:len(axes)-1]
	}
	return src.with(func(r io.ReaderAt) error {
		w := window{r: r, size: src.size}
		index := make([]int, len(axes))
		for ; len(dst) > 0; dst = dst[run:] {
			if err := w.decode(dst[:run], e, offset); err != nil {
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

func (w *window) decode(dst []float64, e element, offset int64) error {
	const least, most = 4 << 10, 256 << 10
	for len(dst) > 0 {
		n := min(len(dst), most/e.size)
		need := int64(n * e.size)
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
		e.decode(dst[:n], w.held[offset-w.start:])
		dst, offset = dst[n:], offset+need
	}
	return nil
}

// writeDoubles writes a header and then blocks of numbers.
func writeDoubles(w io.Writer, header []byte, bigEndian bool, blocks ...[]float64) error {
	const chunk = 8 << 10
	b := bufio.NewWriterSize(w, 8*chunk)
	if _, err := b.Write(header); err != nil {
		return err
	}
	buf := make([]byte, 8*chunk)
	for _, data := range blocks {
		for len(data) > 0 {
			n := min(len(data), chunk)
			for i, v := range data[:n] {
				word := math.Float64bits(v)
				if bigEndian {
					word = bits.ReverseBytes64(word)
				}
				binary.LittleEndian.PutUint64(buf[8*i:], word)
			}
			if _, err := b.Write(buf[:8*n]); err != nil {
				return err
			}
			data = data[n:]
		}
	}
	return b.Flush()
}
