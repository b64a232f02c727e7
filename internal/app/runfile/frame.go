package runfile

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// frame is the dimensions along which one file's observations lie. Its rows run through them,
// the last fastest, and the file's other variables are broadcast to those rows by dimension name.
type frame struct {
	name  string   // of the variable that has this shape
	dims  []string // nil if the file names none
	shape []int
	rows  int

	picked  []formats.Pick   // by that variable, and so for the others too
	indices map[string][]int // each row's index along a dimension, as far as they have been needed
}

func newFrame(a dataio.Array) frame {
	f := frame{name: a.Name, dims: a.Dims, shape: a.Shape, rows: 1, picked: a.Picked, indices: map[string][]int{}}
	for _, length := range a.Shape {
		f.rows *= length
	}
	return f
}

// rank counts the dimensions that are longer than one.
func rank(shape []int) (n int) {
	for _, length := range shape {
		if length != 1 {
			n++
		}
	}
	return n
}

// spread returns the entry of a that belongs to each row, or −1 where none does. It returns
// nil if a is simply a list, or has the frame's own dimensions.
func (f *frame) spread(file dataio.File, a dataio.Array) ([]int, error) {
	if a.Dims == nil && a.Shape != nil || slices.Equal(a.Dims, f.dims) && a.Dims != nil {
		return nil, nil
	}
	entries, stride := make([]int, f.rows), 1
	for d, length := range slices.Backward(a.Shape) {
		if length == 1 {
			continue
		}
		along, err := f.along(file, a.Dims[d], nil)
		switch {
		case err != nil:
			return nil, err
		case along == nil && rank(a.Shape) == 1 && rank(f.shape) <= 1: // lists need only be equally long
			return nil, nil
		case along == nil:
			return nil, fmt.Errorf("%s lies along %s, but the observed values, %s, lie along (%s); pick an index, as in {variable: NAME, at: {%s: 0}}",
				formats.Quote(a.Name), formats.Quote(a.Dims[d]), formats.Quote(f.name), formats.List(f.dims), formats.Quote(a.Dims[d]))
		}
		for row, i := range along {
			if i >= length {
				return nil, fmt.Errorf("row %d belongs to index %d of %s, but that dimension has only %d entries", row, i, formats.Quote(a.Dims[d]), length)
			}
			if entries[row] += i * stride; i < 0 {
				entries[row] = math.MinInt / 2
			}
		}
		stride *= length
	}
	for row, entry := range entries {
		entries[row] = max(entry, -1)
	}
	return entries, nil
}

// along returns each row's index along a dimension, or nil if the rows have nothing to do with it.
// asked holds the dimensions whose indices depend on these.
func (f *frame) along(file dataio.File, dim string, asked []string) (indices []int, err error) {
	if indices, known := f.indices[dim]; known || slices.Contains(asked, dim) {
		return indices, nil
	}
	if d := slices.Index(f.dims, dim); d >= 0 {
		stride := newFrame(dataio.Array{Shape: f.shape[d+1:]}).rows
		indices = make([]int, f.rows)
		for row := range indices {
			indices[row] = row / stride % f.shape[d]
		}
	} else if k := slices.IndexFunc(f.picked, func(p formats.Pick) bool { return p.Dim == dim }); k >= 0 {
		indices = slices.Repeat([]int{f.picked[k].Index}, f.rows)
	} else if indices, err = f.alongRagged(file, dim, append(asked, dim)); err != nil {
		return nil, err
	}
	f.indices[dim] = indices
	return indices, nil
}

// alongRagged follows CF's ragged arrays (section 9.3) from the samples to their instances, which lie
// along dim. A count variable gives each instance a run of samples; an index variable gives each
// sample its instance.
func (f *frame) alongRagged(file dataio.File, dim string, asked []string) ([]int, error) {
	for _, name := range file.Names() {
		link, err := dataio.Describe(file, name)
		if err != nil || len(link.Dims) != 1 {
			continue
		}
		group := link.Dims[0][:strings.LastIndex(link.Dims[0], "/")+1]
		samples, counted := link.Dims[0], link.Dims[0] == dim && link.Attr("sample_dimension") != ""
		if counted {
			samples = group + link.Attr("sample_dimension")
		} else if group+link.Attr("instance_dimension") != dim {
			continue
		}
		sampleOf, err := f.along(file, samples, asked)
		if err != nil {
			return nil, err
		} else if sampleOf == nil {
			continue
		}
		if link, err = file.Read(name, nil); err != nil {
			return nil, err
		}
		return instances(link, counted, sampleOf)
	}
	return nil, nil
}

// instances returns the instance of each of some samples, or −1 for one that is not in use.
func instances(link dataio.Array, counted bool, samples []int) ([]int, error) {
	ends, total := make([]int, len(link.Data)), 0
	for k, x := range link.Data {
		if math.IsNaN(x) {
			x = 0
		} else if x != math.Trunc(x) || x < 0 || x > math.MaxInt32 {
			return nil, fmt.Errorf("%s lays out a ragged array, so it must hold whole numbers from 0, but it has %v at index %d", formats.Quote(link.Name), x, k)
		}
		total += int(x)
		ends[k] = total
	}
	found := slices.Repeat([]int{-1}, len(samples))
	for row, sample := range samples {
		switch {
		case sample < 0:
		case counted && sample < total:
			found[row], _ = slices.BinarySearch(ends, sample+1)
		case !counted && sample < len(link.Data) && !math.IsNaN(link.Data[sample]):
			found[row] = int(link.Data[sample])
		}
	}
	return found, nil
}
