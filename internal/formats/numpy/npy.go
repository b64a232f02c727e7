// Package numpy reads .npy and .npz files, SciPy's sparse matrices among them, and writes .npy.
package numpy

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

const (
	// NPYMagic starts an .npy file.
	NPYMagic = "\x93NUMPY"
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
type npyFile struct{ src *source.Source }

// OpenNPY checks the header of an .npy file. The values stay on disk until read.
func OpenNPY(src *source.Source) (formats.File, error) {
	f := npyFile{src}
	return f, f.with(func(a *npyArray) error { return a.checkReal() })
}

func (f npyFile) with(use func(*npyArray) error) error {
	return f.src.With(func(r io.ReaderAt) error {
		a, err := startNPY(io.NewSectionReader(r, 0, f.src.Size), f.src.Size)
		if err != nil {
			return err
		}
		return use(a)
	})
}

func (npyFile) Names() []string { return nil }

func (f npyFile) Read(name string, at map[string]int) (a formats.Array, err error) {
	if err := formats.CheckUnnamed(".npy", name, at); err != nil {
		return formats.Array{}, err
	}
	err = f.with(func(n *npyArray) error {
		a, err = n.array()
		return err
	})
	return a, err
}

// npyArray is an array whose header has been read, and whose values come next.
type npyArray struct {
	dtype.Stream
	descr         string
	shape         []int
	fortran       bool
	offset, total int64 // the bytes in the header, and in all
}

// startNPY reads the header of an array that takes size bytes in all.
func startNPY(r io.Reader, size int64) (*npyArray, error) {
	const maxLength = 1 << 20
	a := &npyArray{Stream: dtype.Stream{R: r}, total: size}
	start, err := a.take(int64(len(NPYMagic)) + 2)
	if err != nil {
		return nil, err
	}
	field := dtype.Element{Kind: 'u', Size: 4}
	switch version := start[len(NPYMagic)]; {
	case !bytes.HasPrefix(start, []byte(NPYMagic)):
		return nil, errors.New("it is not in NumPy's format; write it again with numpy.savez")
	case version == 1:
		field.Size = 2
	case version != 2 && version != 3:
		return nil, fmt.Errorf(".npy version %d is unknown; versions 1 to 3 are read", version)
	}
	word, err := a.take(int64(field.Size))
	if err != nil {
		return nil, err
	}
	length := int64(field.Word(word))
	if length > maxLength {
		return nil, fmt.Errorf("the file is truncated or damaged: its header claims %d bytes; write it again with numpy.save", length)
	}
	header, err := a.take(length)
	if err != nil {
		return nil, err
	}
	return a, a.parseHeader(string(header))
}

func (a *npyArray) take(n int64) ([]byte, error) {
	if a.offset += n; a.offset > a.total {
		return nil, source.Truncated("the header", a.offset, a.total)
	}
	b := make([]byte, n)
	_, err := io.ReadFull(a.R, b)
	return b, err
}

// checkReal prepares to read numbers, and checks that they fill the file.
func (a *npyArray) checkReal() (err error) {
	if a.Element, err = npyElement(a.descr); err != nil {
		return err
	}
	switch end := a.offset + source.Times(source.Count(a.shape), int64(a.Size)); {
	case end > a.total:
		return source.Truncated(fmt.Sprintf("an array of shape %v", a.shape), end, a.total)
	case end < a.total:
		return fmt.Errorf("%d bytes follow the array of shape %v; save one array to a file", a.total-end, a.shape)
	}
	return nil
}

func (a *npyArray) parseHeader(header string) error {
	damaged := fmt.Errorf("the .npy header %s is damaged; write the file again with numpy.save", formats.Quote(strings.TrimSpace(header)))
	descr, order, shape := npyDescr.FindStringSubmatch(header), npyOrder.FindStringSubmatch(header), npyShape.FindStringSubmatch(header)
	if descr == nil || order == nil || shape == nil {
		return damaged
	}
	a.fortran = order[1] == "True"
	for field := range strings.FieldsSeq(strings.ReplaceAll(shape[1], ",", " ")) {
		// Python 2 wrote an L after a long integer.
		n, err := strconv.Atoi(strings.TrimSuffix(field, "L"))
		if err != nil || n < 0 || len(a.shape) == maxRank {
			return damaged
		}
		a.shape = append(a.shape, n)
	}
	a.descr = strings.Trim(descr[1], `'"`)
	return nil
}

func npyElement(descr string) (dtype.Element, error) {
	m := npyReal.FindStringSubmatch(descr)
	switch {
	case descr == "[":
		return dtype.Element{}, errors.New("the array is structured (it has named fields); save the one field that is wanted")
	case m == nil && strings.HasPrefix(strings.TrimLeft(descr, "<>|="), "c"):
		return dtype.Element{}, errors.New("the array is complex, and only real numbers are read; save its .real if that is what is meant")
	case strings.HasSuffix(descr, "f16"), strings.HasSuffix(descr, "f12"):
		return dtype.Element{}, errors.New("the dtype is longdouble, whose layout differs between machines and is not recorded in the file; save the array as a.astype(float)")
	case m == nil:
		return dtype.Element{}, fmt.Errorf("the dtype %s is not read; save the array as a.astype(float)", formats.Quote(descr))
	}
	e := dtype.Element{Kind: m[2][0], Size: int(m[2][1] - '0'), BigEndian: m[1] == ">"}
	if e.Kind == 'b' {
		e.Kind = 'u'
	}
	return e, nil
}

func (a *npyArray) array() (formats.Array, error) {
	if err := a.checkReal(); err != nil {
		return formats.Array{}, err
	}
	data, err := formats.Allocate(a.shape)
	if err != nil {
		return formats.Array{}, err
	}
	if a.fortran && len(a.shape) > 1 && len(data) > 0 {
		err = a.readColumns(data)
	} else {
		err = a.Fill(data)
	}
	return formats.Array{Shape: a.shape, Data: data, Rounding: formats.RoundingOf(a.Element)}, err
}

// readColumns puts an array whose first index varies fastest into row-major
// order. It takes several columns at a time, so that writes fall side by side.
func (a *npyArray) readColumns(data []float64) error {
	const most = 32 * dtype.BlockLength
	rows := a.shape[0]
	width := len(data) / rows
	// The other axes, from the slowest in the file to the fastest.
	var axes []dtype.Axis
	stride := int64(1)
	for _, length := range slices.Backward(a.shape[1:]) {
		axes, stride = append(axes, dtype.Axis{Length: length, Stride: stride}), stride*int64(length)
	}
	height, index, next := min(rows, most), make([]int, len(axes)), int64(0)
	places := make([]int, min(most/height, width, 64))
	buffer := make([]float64, height*len(places))
	for done := 0; done < width; done += len(places) {
		places = places[:min(len(places), width-done)]
		for k := range places {
			places[k] = int(next)
			next += dtype.Advance(index, axes)
		}
		for top := 0; top < rows; top += height {
			n := min(height, rows-top)
			if err := a.Fill(buffer[:n*len(places)]); err != nil {
				return err
			}
			for i := range n {
				row := data[(top+i)*width:]
				for k, place := range places {
					row[place] = buffer[k*n+i]
				}
			}
		}
	}
	return nil
}
