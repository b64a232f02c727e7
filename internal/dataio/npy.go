package dataio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	npyMagic = "\x93NUMPY"
	// maxRank is NumPy's limit on the number of dimensions.
	maxRank = 64
)

// The header is a Python dictionary. It is matched here because npyio's parser
// lacks version 3, allocates whatever length is claimed, and panics when the
// keys come in another order.
var (
	npyDescr = regexp.MustCompile(`['"]descr['"]\s*:\s*(\[|['"][^'"]*['"])`)
	npyOrder = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^()]*)\)`)
	npyReal  = regexp.MustCompile(`^([<>|=]?)(b1|[iu][1248]|f[248])$`)
)

// npyFile is an array in NumPy's format, versions 1 to 3.
type npyFile struct {
	src     *source
	offset  int64
	element element
	shape   []int
	fortran bool
}

func openNPY(src *source) (File, error) {
	const versionAt, lengthAt = len(npyMagic), len(npyMagic) + 2
	start := lengthAt + 4
	if len(src.head) < start {
		return nil, src.truncated("the header", int64(start))
	}
	length := int64(binary.LittleEndian.Uint32(src.head[lengthAt:]))
	switch version := src.head[versionAt]; version {
	case 1:
		start, length = lengthAt+2, length&math.MaxUint16
	case 2, 3:
	default:
		return nil, fmt.Errorf(".npy version %d is unknown; versions 1 to 3 are read", version)
	}
	header, err := src.section(int64(start), length)
	if err != nil {
		return nil, err
	}
	f := &npyFile{src: src, offset: int64(start) + length}
	if err := f.parseHeader(string(header)); err != nil {
		return nil, err
	}
	switch end := f.offset + times(count(f.shape), int64(f.element.size)); {
	case end > src.size:
		return nil, src.truncated(fmt.Sprintf("an array of shape %v", f.shape), end)
	case end < src.size:
		return nil, fmt.Errorf("%d bytes follow the array of shape %v; save one array to a file", src.size-end, f.shape)
	}
	return f, nil
}

func (f *npyFile) parseHeader(header string) error {
	damaged := fmt.Errorf("the .npy header %s is damaged; write the file again with numpy.save", quote(strings.TrimSpace(header)))
	descr, order, shape := npyDescr.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return damaged
	}
	f.fortran = order[1] == "True"
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		// Python 2 wrote an L after a long integer.
		n, err := strconv.Atoi(strings.TrimSuffix(field, "L"))
		if err != nil || n < 0 || len(f.shape) == maxRank {
			return damaged
		}
		f.shape = append(f.shape, n)
	}
	var err error
	f.element, err = npyElement(strings.Trim(descr[1], `'"`))
	return err
}

func npyElement(descr string) (element, error) {
	m := npyReal.FindStringSubmatch(descr)
	switch {
	case descr == "[":
		return element{}, errors.New("the array is structured (it has named fields); save the one field that is wanted")
	case m == nil && strings.HasPrefix(strings.TrimLeft(descr, "<>|="), "c"):
		return element{}, errors.New("the array is complex, and only real numbers are read; save its .real if that is what is meant")
	case m == nil:
		return element{}, fmt.Errorf("the dtype %s is not read; save the array as a.astype(float)", quote(descr))
	}
	e := element{kind: m[2][0], size: int(m[2][1] - '0'), bigEndian: m[1] == ">"}
	if e.kind == 'b' {
		e.kind = 'u'
	}
	return e, nil
}

func (*npyFile) Names() []string { return nil }

func (f *npyFile) Read(name string, at map[string]int) (Array, error) {
	if err := checkUnnamed(".npy", name, at); err != nil {
		return Array{}, err
	}
	data := make([]float64, count(f.shape))
	if err := gather(data, f.src, f.element, f.offset, []axis{{len(data), int64(f.element.size)}}); err != nil {
		return Array{}, err
	}
	if f.fortran && len(f.shape) > 1 {
		data = toRowMajor(data, f.shape)
	}
	return Array{Shape: slices.Clone(f.shape), Data: data}, nil
}

// toRowMajor reorders an array whose first index varies fastest.
func toRowMajor(data []float64, shape []int) []float64 {
	axes, stride := make([]axis, len(shape)), int64(1)
	for k, length := range shape {
		axes[k] = axis{length, stride}
		stride = times(stride, int64(length))
	}
	out, index, from := make([]float64, len(data)), make([]int, len(shape)), int64(0)
	for i := range out {
		out[i] = data[from]
		from += advance(index, axes)
	}
	return out
}

// WriteNPY writes row-major data as a float64 array in version 1 of NumPy's format.
func WriteNPY(w io.Writer, shape []int, data []float64) error {
	if err := checkShape(shape, data); err != nil {
		return err
	}
	if len(shape) > maxRank {
		return fmt.Errorf("an array has at most %d dimensions, not %d", maxRank, len(shape))
	}
	tuple := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ")
	if len(shape) == 1 {
		tuple += ","
	}
	dict := "{'descr': '<f8', 'fortran_order': False, 'shape': (" + tuple + "), }"
	header := []byte(npyMagic + "\x01\x00")
	// The data start on a multiple of 64 bytes, so that they can be mapped.
	dict += strings.Repeat(" ", 63-(len(header)+2+len(dict))%64) + "\n"
	header = binary.LittleEndian.AppendUint16(header, uint16(len(dict)))
	return writeDoubles(w, append(header, dict...), false, data)
}
