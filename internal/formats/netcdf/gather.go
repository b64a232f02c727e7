package netcdf

import (
	"io"

	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// gather fills dst, in row-major order, with the values that the axes reach
// from an offset. The caller has checked that they lie inside the source.
func gather(dst []float64, src *source.Source, p *packing, offset int64, axes []dtype.Axis) error {
	if len(dst) == 0 {
		return nil
	}
	// The last axes are often contiguous, and then make one run.
	run := 1
	for len(axes) > 0 && axes[len(axes)-1].Stride == int64(run*p.stored.Size) {
		run *= axes[len(axes)-1].Length
		axes = axes[:len(axes)-1]
	}
	return src.With(func(r io.ReaderAt) error {
		w := window{r: r, size: src.Size}
		index := make([]int, len(axes))
		for ; len(dst) > 0; dst = dst[run:] {
			if err := w.decode(dst[:run], p, offset); err != nil {
				return err
			}
			offset += dtype.Advance(index, axes)
		}
		return nil
	})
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
		n := min(len(dst), dtype.BlockLength)
		need := int64(n * p.stored.Size)
		if offset < w.start || offset+need > w.start+int64(len(w.held)) {
			take := max(need, min(least, w.size-offset))
			if int64(cap(w.held)) < take {
				w.held = make([]byte, take)
			}
			w.start, w.held = offset, w.held[:take]
			if err := source.ReadAt(w.r, w.held, offset); err != nil {
				return err
			}
		}
		p.stored.Decode(dst[:n], w.held[offset-w.start:])
		p.unpack(dst[:n])
		dst, offset = dst[n:], offset+need
	}
	return nil
}
