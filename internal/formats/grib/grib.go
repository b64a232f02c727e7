// Package grib presents a GRIB file of edition 1 or 2 as variables that follow the CF conventions.
//
// It finds the messages itself, and has ecCodes read their keys and unpack their values. The
// fields of one quantity make a variable, with dimensions for member, time and level.
package grib

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/grib/eccodes"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// Open reads the headers of a file that Recognise accepts.
func Open(src *source.Source) (formats.File, error) {
	var places []eccodes.Field
	var headers []eccodes.Header
	err := src.With(func(r io.ReaderAt) (err error) {
		places, err = scan(r, src.Size)
		return err
	})
	if err == nil {
		err = src.OnDisk(func(file *os.File) (err error) {
			headers, err = eccodes.Headers(file, places, keys)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	fields, grids := make([]*field, len(places)), map[string]*grid{}
	for i, h := range headers {
		f := newField(places[i], h)
		key := gridIdentity(h)
		if grids[key] == nil {
			grids[key] = newGrid(f, len(grids)+1)
		}
		fields[i], f.grid = f, grids[key]
	}
	return newDataset(src, fields), nil
}

// Names lists the quantities, and then the coordinates.
func (d *dataset) Names() []string { return slices.Clone(d.names) }

// Attributes returns those of the file itself.
func (d *dataset) Attributes() []formats.Attribute { return d.attrs }

// find returns the named variable, or for "" the only quantity.
func (d *dataset) find(name string) (*variable, error) {
	if v := d.byName[name]; v != nil {
		return v, nil
	}
	var found *variable
	var all, matching []string
	for _, v := range d.quantities {
		if all = append(all, v.spellings[0]); name == "" || slices.Contains(v.spellings, name) {
			found, matching = v, append(matching, v.spellings[0])
		}
	}
	switch {
	case len(matching) == 1:
		return found, nil
	case name == "":
		return nil, fmt.Errorf("name the variable that is wanted; the variables are %s", formats.List(all))
	case found == nil:
		return nil, formats.Unknown("variable", name, all)
	}
	return nil, fmt.Errorf("%q stands for several variables, which differ in their kind of level or otherwise; name one of %s", name, formats.List(matching))
}

// Describe returns a variable without its values.
func (d *dataset) Describe(name string) (formats.Array, error) {
	return d.get(name, nil, func(*variable, []int) ([]float64, error) { return nil, nil })
}

// Read returns a variable, at the indices that at picks.
func (d *dataset) Read(name string, at map[string]int) (formats.Array, error) {
	return d.get(name, at, d.read)
}

func (d *dataset) get(name string, at map[string]int, read func(*variable, []int) ([]float64, error)) (formats.Array, error) {
	v, err := d.find(name)
	if err != nil {
		return formats.Array{}, err
	}
	a, picks, err := d.block(v, at)
	if err == nil {
		a.Data, err = read(v, picks)
	}
	if err != nil {
		return formats.Array{}, fmt.Errorf("variable %s: %w", formats.Quote(v.Name), err)
	}
	return a, nil
}

// block describes the part of v that at picks, and returns the index along each dimension, or -1.
func (d *dataset) block(v *variable, at map[string]int) (a formats.Array, picks []int, err error) {
	if v.cube != nil && v.cube.fields[0].grid.err != nil {
		return a, nil, v.cube.fields[0].grid.err
	}
	picks = slices.Repeat([]int{-1}, len(v.Dims))
	for _, key := range slices.Sorted(maps.Keys(at)) {
		k := slices.IndexFunc(v.Dims, func(dim string) bool { return dim == key || d.roles[dim] == key })
		if k < 0 {
			return a, nil, formats.Unknown("dimension", key, v.Dims)
		}
		if picks[k] >= 0 {
			return a, nil, fmt.Errorf("dimension %s is picked twice; remove one", formats.Quote(v.Dims[k]))
		}
		picks[k] = at[key]
		if err := formats.CheckIndex(v.Dims[k], picks[k], v.Shape[k]); err != nil {
			return a, nil, err
		}
	}
	a = formats.Array{Name: v.Name, Attributes: slices.Clone(v.Attributes)}
	for k, dim := range v.Dims {
		coordinate := ""
		if d.byName[dim] != nil {
			coordinate = dim
		}
		if picks[k] >= 0 {
			a.Picked = append(a.Picked, formats.Pick{Dim: dim, Index: picks[k], Coordinate: coordinate})
		} else {
			a.Shape, a.Dims, a.Coordinates = append(a.Shape, v.Shape[k]), append(a.Dims, dim), append(a.Coordinates, coordinate)
		}
	}
	return a, picks, nil
}

func (d *dataset) read(v *variable, picks []int) ([]float64, error) {
	if v.cube == nil {
		values, err := v.values()
		if err != nil {
			return nil, err
		}
		return take(slices.Clone(values), v.Shape, picks), nil
	}
	values, err := d.readFields(v, picks)
	if err != nil {
		return nil, err
	}
	n := len(v.cube.axes)
	points := int(source.Count(v.Shape[n:]))
	return take(values, append([]int{len(values) / points}, v.Shape[n:]...), append([]int{-1}, picks[n:]...)), nil
}

// take returns the part of an array at the indices that are not -1. It may return the array itself.
func take(values []float64, shape, picks []int) []float64 {
	var axes []dtype.Axis
	offset, stride, n := int64(0), int64(1), 1
	for k, length := range slices.Backward(shape) {
		if picks[k] < 0 {
			axes, n = slices.Insert(axes, 0, dtype.Axis{Length: length, Stride: stride}), n*length
		} else {
			offset += int64(picks[k]) * stride
		}
		stride *= int64(length)
	}
	if n == len(values) {
		return values
	}
	part, index := make([]float64, n), make([]int, len(axes))
	for i := range part {
		part[i] = values[offset]
		offset += dtype.Advance(index, axes)
	}
	return part
}
