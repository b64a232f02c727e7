package dataio

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"
)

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
