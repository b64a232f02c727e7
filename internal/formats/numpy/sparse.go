package numpy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// isSparse recognises what scipy.sparse.save_npz writes.
func (z *archive) isSparse() bool {
	has := func(name string) bool { return z.members[name] != nil }
	return has("format") && has("shape") && has("data") && slices.ContainsFunc([]string{"indptr", "row", "coords", "offsets"}, has)
}

// sparseReader builds a matrix from its arrays. After the first error, which it
// keeps, every read gives nothing.
type sparseReader struct {
	*archive
	formats.Matrix
	data formats.Array
	err  error
}

func (z *archive) sparse() (formats.File, error) {
	s := &sparseReader{archive: z}
	format := s.format()
	read, known := map[string]func(){"csr": s.readCSR, "csc": s.readCSC, "coo": s.readCOO, "dia": s.readDIA, "bsr": s.readBSR}[format]
	s.require(known, "its format %s is not csr, csc, coo, dia or bsr", formats.Quote(format))
	shape := s.integers("shape", 0, source.Huge)
	s.require(len(shape) == 2, "its shape %v is not that of a matrix", shape[:min(len(shape), maxRank)])
	if s.err == nil {
		s.Rows, s.Cols = shape[0], shape[1]
		s.err = s.CheckOrder()
	}
	if s.err == nil {
		s.data, s.err = s.array("data")
	}
	if s.err == nil {
		read()
	}
	return &formats.MatrixFile{Format: "sparse .npz", Content: s.Matrix}, s.err
}

// require fails unless ok, and reports whether all is still well.
func (s *sparseReader) require(ok bool, format string, args ...any) bool {
	if !ok && s.err == nil {
		s.err = fmt.Errorf("the sparse matrix is not valid: %s; write it again with scipy.sparse.save_npz", fmt.Sprintf(format, args...))
	}
	return s.err == nil
}

// format reads three letters, as bytes or as UTF-32.
func (s *sparseReader) format() string {
	var text []byte
	s.err = s.member("format", func(a *npyArray) (err error) {
		if a.total-a.offset > source.HeadSize {
			return errors.New("it is too long to name a sparse format")
		}
		text, err = a.take(a.total - a.offset)
		return err
	})
	return strings.ReplaceAll(string(text), "\x00", "")
}

// integers reads an array of whole numbers from low to high.
func (s *sparseReader) integers(name string, low, high int64) (values []int) {
	if s.err != nil {
		return nil
	}
	s.err = s.member(name, func(a *npyArray) error {
		if err := a.checkReal(); err != nil {
			return err
		}
		if a.fortran && len(a.shape) > 1 {
			return errors.New("indices in Fortran order are not read; save the matrix as csr")
		}
		n := source.Count(a.shape)
		if err := memory.Check(fmt.Sprintf("a list of %d indices", n), 8*float64(n)); err != nil {
			return err
		}
		values = make([]int, 0, n)
		for block := make([]float64, min(n, dtype.BlockLength)); int64(len(values)) < n; {
			block = block[:min(int64(len(block)), n-int64(len(values)))]
			if err := a.Fill(block); err != nil {
				return err
			}
			for _, v := range block {
				if v != math.Trunc(v) || v < float64(low) || v > float64(high) {
					return fmt.Errorf("entry %d is %g, but should be a whole number from %d to %d; write the matrix again with scipy.sparse.save_npz", len(values), v, low, high)
				}
				values = append(values, int(v))
			}
		}
		return nil
	})
	return values
}

func (s *sparseReader) indices(name string, n int) []int { return s.integers(name, 0, int64(n)-1) }

// compressed reads indptr and indices, and returns the two indices of each stored
// item. The data may have unused items at their end.
func (s *sparseReader) compressed(majors, minors, rank int) (major, minor []int) {
	if !s.require(len(s.data.Shape) == rank, "its data have the shape %v", s.data.Shape) {
		return nil, nil
	}
	items := s.data.Shape[0]
	minor = s.indices("indices", minors)
	s.require(len(minor) == items, "it has %d indices for %d values", len(minor), items)
	starts := s.integers("indptr", 0, int64(items))
	if !s.require(len(starts) == majors+1 && starts[0] == 0 && slices.IsSorted(starts), "indptr is not %d numbers that rise from 0", majors+1) {
		return nil, nil
	}
	if s.err = formats.CheckEntries(items, 8); s.err != nil {
		return nil, nil
	}
	major = make([]int, starts[majors])
	for i := range majors {
		for k := starts[i]; k < starts[i+1]; k++ {
			major[k] = i
		}
	}
	return major, minor[:len(major)]
}

func (s *sparseReader) readCSR() {
	s.I, s.J = s.compressed(s.Rows, s.Cols, 1)
	s.V = s.data.Data[:len(s.I)]
}

func (s *sparseReader) readCSC() {
	s.J, s.I = s.compressed(s.Cols, s.Rows, 1)
	s.V = s.data.Data[:len(s.I)]
}

func (s *sparseReader) readCOO() {
	if s.members["coords"] == nil {
		s.I, s.J = s.indices("row", s.Rows), s.indices("col", s.Cols)
	} else {
		both := s.indices("coords", max(s.Rows, s.Cols))
		n := len(both) / 2
		s.I, s.J = both[:n:n], both[n:]
		s.require(n == 0 || slices.Max(s.I) < s.Rows && slices.Max(s.J) < s.Cols, "coords has an index outside the matrix")
	}
	s.V = s.data.Data
	s.require(len(s.I) == len(s.V) && len(s.J) == len(s.V), "it has %d rows and %d columns for %d values", len(s.I), len(s.J), len(s.V))
}

// reserveNonzero makes room for the formats that pad with zeros, which are left out.
func (s *sparseReader) reserveNonzero() bool {
	n := 0
	for _, v := range s.data.Data {
		if v != 0 {
			n++
		}
	}
	if s.err == nil {
		s.err = s.Reserve(n)
	}
	return s.err == nil
}

// readDIA reads diagonals, each of which is indexed by column.
func (s *sparseReader) readDIA() {
	offsets, shape := s.integers("offsets", -source.Huge, source.Huge), s.data.Shape
	s.require(len(shape) == 2 && shape[0] == len(offsets), "its data have the shape %v for %d diagonals", shape, len(offsets))
	if !s.reserveNonzero() {
		return
	}
	for k, offset := range offsets {
		for j := max(0, offset); j < min(shape[1], s.Cols, s.Rows+offset); j++ {
			if v := s.data.Data[k*shape[1]+j]; v != 0 {
				s.Add(j-offset, j, v)
			}
		}
	}
}

func (s *sparseReader) readBSR() {
	shape := s.data.Shape
	if !s.require(len(shape) == 3 && min(shape[1], shape[2]) > 0 && s.Rows%shape[1] == 0 && s.Cols%shape[2] == 0, "its blocks, of shape %v, do not tile it", shape) {
		return
	}
	height, width := shape[1], shape[2]
	rows, cols := s.compressed(s.Rows/height, s.Cols/width, 3)
	if !s.reserveNonzero() {
		return
	}
	for k := range rows {
		for n, v := range s.data.Data[k*height*width:][:height*width] {
			if v != 0 {
				s.Add(rows[k]*height+n/width, cols[k]*width+n%width, v)
			}
		}
	}
}
