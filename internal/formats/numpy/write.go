package numpy

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
)

// Write writes row-major data as a float64 array in version 1 of NumPy's format.
func Write(w io.Writer, shape []int, data []float64) error {
	if err := formats.CheckShape(shape, data); err != nil {
		return err
	}
	header, err := Header(shape)
	if err != nil {
		return err
	}
	return dtype.WriteDoubles(w, header, false, data)
}

// Header returns what Write puts before the values, for a caller that cannot hold
// them all at once. They must follow as little-endian float64, in row-major order.
func Header(shape []int) ([]byte, error) {
	if len(shape) > maxRank {
		return nil, fmt.Errorf("an array has at most %d dimensions, not %d", maxRank, len(shape))
	}
	tuple := strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", ", ")
	if len(shape) == 1 {
		tuple += ","
	}
	dict := "{'descr': '<f8', 'fortran_order': False, 'shape': (" + tuple + "), }"
	header := []byte(NPYMagic + "\x01\x00")
	// The data start on a multiple of 64 bytes, so that they can be mapped.
	dict += strings.Repeat(" ", 63-(len(header)+2+len(dict))%64) + "\n"
	header = binary.LittleEndian.AppendUint16(header, uint16(len(dict)))
	return append(header, dict...), nil
}
