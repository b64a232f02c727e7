package netcdf

import (
	"bufio"
	"io"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// classic is a file in one of the classic NetCDF formats.
type classic struct {
	src        *source.Source
	vars       []*cdfVariable
	recordSize int64
}

// IsClassic reports whether a file that starts with head claims a classic format. The
// version is a control character, which sets it apart from text that starts with "CDF".
func IsClassic(head string) bool {
	return len(head) > 3 && head[:3] == cdfMagic && head[3] < '\t'
}

// OpenClassic reads the header of a file in a classic format, and checks that the data are all there.
func OpenClassic(src *source.Source) (formats.File, error) {
	f, h := &classic{src: src}, &cdfHeader{src: src}
	var records int64
	err := src.With(func(r io.ReaderAt) error {
		h.r = bufio.NewReader(io.NewSectionReader(r, 0, src.Size))
		f.vars, records = h.read()
		return h.err
	})
	if err != nil {
		return nil, err
	}
	f.layOutRecords(records)
	for _, v := range f.vars {
		if source.Count(v.shape) == 0 {
			continue
		}
		if v.begin < h.offset {
			h.damaged("variable %s starts inside the header", formats.Quote(v.name))
			return nil, h.err
		}
		end := v.begin + v.slab()
		if v.record {
			end += source.Times(int64(v.shape[0]-1), f.recordSize)
		}
		if end > src.Size {
			return nil, src.Truncated("variable "+formats.Quote(v.name), end)
		}
	}
	return &netCDF{f.vars, f.fetch, f.fetchText, h.global}, nil
}

// slab returns the bytes that a variable stores in one piece: one record, or all of it.
func (v *cdfVariable) slab() int64 {
	shape := v.shape
	if v.record {
		shape = shape[1:]
	}
	return source.Times(source.Count(shape), int64(v.Size))
}

// layOutRecords sets the size of a record and the length of the unlimited dimension.
func (f *classic) layOutRecords(records int64) {
	vars := slices.DeleteFunc(slices.Clone(f.vars), func(v *cdfVariable) bool { return !v.record })
	if len(vars) == 0 {
		return
	}
	for _, v := range vars {
		f.recordSize = min(f.recordSize+pad4(v.slab()), source.Huge)
	}
	// A lone record variable is the exception to padding.
	if len(vars) == 1 {
		f.recordSize = vars[0].slab()
	}
	if records == streaming {
		// Rounding up makes a partial last record show as truncation.
		records = (max(0, f.src.Size-vars[0].begin) + f.recordSize - 1) / f.recordSize
	}
	for _, v := range vars {
		v.shape[0] = int(min(records, math.MaxInt))
	}
}

func (f *classic) fetch(dst []float64, v *cdfVariable, p *packing, start, lengths []int) error {
	var axes []dtype.Axis
	offset, stride := v.begin, int64(v.Size)
	for k, length := range slices.Backward(v.shape) {
		if k == 0 && v.record {
			stride = f.recordSize
		}
		if lengths[k] > 1 {
			axes = slices.Insert(axes, 0, dtype.Axis{Length: lengths[k], Stride: stride})
		}
		offset += int64(start[k]) * stride
		stride = source.Times(stride, int64(length))
	}
	return gather(dst, f.src, p, offset, axes)
}

func (f *classic) fetchText(v *cdfVariable, start, lengths []int) ([]string, error) {
	codes, err := formats.Allocate(lengths)
	if err != nil {
		return nil, err
	}
	asBytes := &packing{stored: dtype.Element{Kind: 'u', Size: 1}, scale: 1, valid: [2]bound{{value: 0}, {value: math.MaxUint8}}}
	err = f.fetch(codes, v, asBytes, start, lengths)
	chars := make([]byte, len(codes))
	for i, code := range codes {
		chars[i] = byte(code)
	}
	return []string{string(chars)}, err
}
