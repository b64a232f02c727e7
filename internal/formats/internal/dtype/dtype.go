// Package dtype converts between float64 and the numbers that binary formats store.
package dtype

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"math/bits"
	"slices"

	"github.com/x448/float16"

	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Element is the stored form of one number.
type Element struct {
	Kind      byte // 'i', 'u' or 'f', as in NumPy
	Size      int  // in bytes
	BigEndian bool
}

// Decode converts the first len(dst) elements of src.
func (e Element) Decode(dst []float64, src []byte) {
	switch e {
	case Element{'f', 8, false}:
		for i := range dst {
			dst[i] = math.Float64frombits(binary.LittleEndian.Uint64(src[8*i : 8*i+8]))
		}
	case Element{'f', 8, true}:
		for ; len(dst) >= 4 && len(src) >= 32; dst, src = dst[4:], src[32:] {
			dst[0] = math.Float64frombits(binary.BigEndian.Uint64(src))
			dst[1] = math.Float64frombits(binary.BigEndian.Uint64(src[8:]))
			dst[2] = math.Float64frombits(binary.BigEndian.Uint64(src[16:]))
			dst[3] = math.Float64frombits(binary.BigEndian.Uint64(src[24:]))
		}
		for i := range dst {
			dst[i] = math.Float64frombits(binary.BigEndian.Uint64(src[8*i:]))
		}
	case Element{'f', 4, false}:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(src[4*i : 4*i+4])))
		}
	case Element{'f', 4, true}:
		for i := range dst {
			dst[i] = float64(math.Float32frombits(binary.BigEndian.Uint32(src[4*i : 4*i+4])))
		}
	case Element{'i', 4, false}:
		for i := range dst {
			dst[i] = float64(int32(binary.LittleEndian.Uint32(src[4*i : 4*i+4])))
		}
	case Element{'i', 2, false}:
		for i := range dst {
			dst[i] = float64(int16(binary.LittleEndian.Uint16(src[2*i : 2*i+2])))
		}
	case Element{'i', 2, true}:
		for i := range dst {
			dst[i] = float64(int16(binary.BigEndian.Uint16(src[2*i : 2*i+2])))
		}
	default:
		for i := range dst {
			dst[i] = e.value(e.Word(src[e.Size*i:]))
		}
	}
}

// BlockLength is how many values are converted at a time, so that they stay in the cache.
const BlockLength = 16 << 10

// nativeDouble is how this machine stores a float64.
var nativeDouble = Element{'f', 8, binary.NativeEndian.Uint16([]byte{0, 1}) == 1}

// Stream reads consecutive elements.
type Stream struct {
	Element
	R   io.Reader
	raw []byte
}

// Fill reads the next len(dst) elements.
func (s *Stream) Fill(dst []float64) error {
	if s.Element == nativeDouble {
		_, err := io.ReadFull(s.R, memory.Bytes(dst))
		return err
	}
	for block := range slices.Chunk(dst, BlockLength) {
		s.raw = slices.Grow(s.raw[:0], len(block)*s.Size)[:len(block)*s.Size]
		if _, err := io.ReadFull(s.R, s.raw); err != nil {
			return err
		}
		s.Decode(block, s.raw)
	}
	return nil
}

// Word returns the bits of the element at the start of b.
func (e Element) Word(b []byte) uint64 {
	var w uint64
	switch e.Size {
	case 1:
		return uint64(b[0])
	case 2:
		w = uint64(binary.LittleEndian.Uint16(b))
	case 4:
		w = uint64(binary.LittleEndian.Uint32(b))
	default:
		w = binary.LittleEndian.Uint64(b)
	}
	if e.BigEndian {
		return bits.ReverseBytes64(w) >> (64 - 8*e.Size)
	}
	return w
}

func (e Element) value(w uint64) float64 {
	switch {
	case e.Kind == 'u':
		return float64(w)
	case e.Kind == 'i':
		spare := 64 - 8*e.Size
		return float64(int64(w<<spare) >> spare)
	case e.Size == 2:
		return float64(float16.Frombits(uint16(w)).Float32())
	case e.Size == 4:
		return float64(math.Float32frombits(uint32(w)))
	}
	return math.Float64frombits(w)
}

// WriteDoubles writes a header and then blocks of numbers.
func WriteDoubles(w io.Writer, header []byte, bigEndian bool, blocks ...[]float64) error {
	const chunk = 8 << 10
	b := bufio.NewWriterSize(w, 8*chunk)
	if _, err := b.Write(header); err != nil {
		return err
	}
	buf := make([]byte, 8*chunk)
	for _, data := range blocks {
		if bigEndian == nativeDouble.BigEndian {
			if _, err := b.Write(memory.Bytes(data)); err != nil {
				return err
			}
			continue
		}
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
