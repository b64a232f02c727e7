package dataio

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
)

// netCDF is a file in one of the classic formats. Its data stay on disk until read.
type netCDF struct {
	src        *source
	vars       []*cdfVariable
	recordSize int64
}

func openNetCDF(src *source) (File, error) {
	f, h := &netCDF{src: src}, &cdfHeader{src: src}
	var records int64
	err := src.with(func(r io.ReaderAt) error {
		h.r = bufio.NewReader(io.NewSectionReader(r, 0, src.size))
		f.vars, records = h.read()
		return h.err
	})
	if err != nil {
		return nil, err
	}
	f.layOutRecords(records)
	for _, v := range f.vars {
		if count(v.shape) == 0 {
			continue
		}
		if v.begin < h.offset {
			h.damaged("variable %s starts inside the header", quote(v.name))
			return nil, h.err
		}
		end := v.begin + v.slab()
		if v.record {
			end += times(int64(v.shape[0]-1), f.recordSize)
		}
		if end > src.size {
			return nil, src.truncated("variable "+quote(v.name), end)
		}
	}
	return f, nil
}

// slab returns the bytes that a variable stores in one piece: one record, or all of it.
func (v *cdfVariable) slab() int64 {
	shape := v.shape
	if v.record {
		shape = shape[1:]
	}
	return times(count(shape), int64(v.size))
}

// layOutRecords sets the size of a record and the length of the unlimited dimension.
func (f *netCDF) layOutRecords(records int64) {
	vars := slices.DeleteFunc(slices.Clone(f.vars), func(v *cdfVariable) bool { return !v.record })
	if len(vars) == 0 {
		return
	}
	for _, v := range vars {
		f.recordSize = min(f.recordSize+pad4(v.slab()), huge)
	}
	// A lone record variable is the exception to padding.
	if len(vars) == 1 {
		f.recordSize = vars[0].slab()
	}
	if records == streaming {
		// Rounding up makes a partial last record show as truncation.
		records = (max(0, f.src.size-vars[0].begin) + f.recordSize - 1) / f.recordSize
	}
	for _, v := range vars {
		v.shape[0] = int(min(records, math.MaxInt))
	}
}

func (f *netCDF) Names() []string {
	names := make([]string, len(f.vars))
	for i, v := range f.vars {
		names[i] = v.name
	}
	return names
}

func (f *netCDF) Read(name string, at map[string]int) (Array, error) {
	v, err := f.find(name)
	if err != nil {
		return Array{}, err
	}
	a, err := f.read(v, at)
	if err != nil {
		return Array{}, fmt.Errorf("variable %s: %w", quote(v.name), err)
	}
	return a, nil
}

// find returns the named variable, or for "" the only one apart from coordinates and text.
func (f *netCDF) find(name string) (*cdfVariable, error) {
	if name != "" {
		if i := slices.Index(f.Names(), name); i >= 0 {
			return f.vars[i], nil
		}
		return nil, unknown("variable", name, f.Names())
	}
	data := slices.DeleteFunc(slices.Clone(f.vars), func(v *cdfVariable) bool {
		return len(f.vars) > 1 && (v.text() || slices.Equal(v.dims, []string{v.name}))
	})
	switch {
	case len(data) == 1:
		return data[0], nil
	case len(f.vars) == 0:
		return nil, errors.New("the file has no variables")
	}
	return nil, fmt.Errorf("name the variable that is wanted; the variables are %s", list(f.Names()))
}

func (f *netCDF) read(v *cdfVariable, at map[string]int) (Array, error) {
	if v.text() {
		return Array{}, errors.New("it holds text (char), not numbers; name a numeric variable")
	}
	for _, dim := range slices.Sorted(maps.Keys(at)) {
		if !slices.Contains(v.dims, dim) {
			return Array{}, unknown("dimension", dim, v.dims)
		}
	}
	a, offset := Array{Attrs: v.textAttributes()}, v.begin
	var axes []axis
	for k, ax := range f.axes(v) {
		i, picked := at[v.dims[k]]
		switch {
		case !picked:
			axes, a.Shape, a.Dims = append(axes, ax), append(a.Shape, ax.length), append(a.Dims, v.dims[k])
		case i < 0 || i >= ax.length:
			return Array{}, fmt.Errorf("index %d is outside dimension %s, which has length %d; indices start at 0", i, quote(v.dims[k]), ax.length)
		default:
			offset += int64(i) * ax.stride
		}
	}
	p, err := v.packing()
	if err != nil {
		return Array{}, err
	}
	a.Data = make([]float64, count(a.Shape))
	if err := gather(a.Data, f.src, p.stored, offset, axes); err != nil {
		return Array{}, err
	}
	p.unpack(a.Data)
	return a, nil
}

func (f *netCDF) axes(v *cdfVariable) []axis {
	axes, stride := make([]axis, len(v.shape)), int64(v.size)
	for k, length := range slices.Backward(v.shape) {
		axes[k] = axis{length, stride}
		stride = times(stride, int64(length))
	}
	if v.record {
		axes[0].stride = f.recordSize
	}
	return axes
}
