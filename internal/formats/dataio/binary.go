package dataio

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/bits"
	"slices"
	"unsafe"

	"github.com/x448/float16"

	"github.com/trustvar/trustvar/internal/numerics/memory"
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

// allocate returns room for an array of this shape, unless memory is short.
func allocate(shape []int) ([]float64, error) {
	bytes := 8.0
	for _, length := range shape {
		bytes *= float64(length)
	}
	if err := memory.Check(fmt.Sprintf("an array of shape %v", shape), bytes); err != nil {
		return nil, err
	}
	return memory.Make[float64](int(count(shape))), nil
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
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*i : 8*i+8]))
		}
	case element{'f', 8, true}:
		for ; len(dst) >= 4 && len(src) >= 32; dst, src = dst[4:], src[32:] {
			dst[0] = math.Float64frombits(binary.BigEndian.Uint64(src))
			dst[1] = math.Float64frombits(binary.BigEndian.Uint64(src[8:]))
			dst[2] = math.Float64frombits(binary.BigEndian.Uint64(src[16:]))
			dst[3] = math.Float64frombits(binary.BigEndian.Uint64(src[24:]))
		}
		for i := range dst {
			dst[i] = math.Float64frombits(binary.BigEndian.Uint64(src[8*i:]))
		}
	case element{'f', 4, false}:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i : 4*i+4])))
		}
	case element{'f', 4, true}:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.BigEndian.Uint32(src[4*i : 4*i+4])))
		}
	case element{'i', 4, false}:
		for i := range dst {
			dst[i] = float64(int32(binary.LittleEndian.Uint32(src[4*i : 4*i+4])))
		}
	case element{'i', 2, false}:
		for i := range dst {
			dst[i] = float64(int16(binary.LittleEndian.Uint16(src[2*i : 2*i+2])))
		}
	case element{'i', 2, true}:
		for i := range dst {
			dst[i] = float64(int16(binary.BigEndian.Uint16(src[2*i : 2*i+2])))
		}
	default:
		for i := range dst {
			dst[i] = e.value(e.word(src[e.size*i:]))
		}
	}
}

// blockLength is how many values are converted at a time, so that they stay in the cache.
const blockLength = 16 << 10

// nativeDouble is how this machine stores a float64.
var nativeDouble = element{'f', 8, binary.NativeEndian.Uint16([]byte{0, 1}) == 1}

// stream reads consecutive elements.
type stream struct {
	element
	r   io.Reader
	raw []byte
}

func (s *stream) read(dst []float64) error {
	if s.element == nativeDouble {
		_, err := io.ReadFull(s.r, unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(dst))), 8*len(dst)))
		return err
	}
	for block := range slices.Chunk(dst, blockLength) {
		s.raw = slices.Grow(s.raw[:0], len(block)*s.size)[:len(block)*s.size]
		if _, err := io.ReadFull(s.r, s.raw); err != nil {
			return err
		}
		s.decode(block, s.raw)
	}
	return nil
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
