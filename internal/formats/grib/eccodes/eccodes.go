// Package eccodes decodes GRIB fields through the system's ecCodes, in a process of its own.
package eccodes

import (
	"io"
	"os"
	"time"

	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

var libeccodes = isolate.Library{
	Name: "libeccodes", Variable: "TRUSTVAR_LIBECCODES", Format: "GRIB", Patience: 10 * time.Second,
	Install: "Debian or Ubuntu: `apt install libeccodes0`; Fedora: `dnf install eccodes`; macOS: `brew install eccodes`",
	Convert: "convert the file with `cdo -f nc copy IN OUT.nc`",
}

// Span is a range of a file's bytes.
type Span struct{ Offset, Length int64 }

// Field is the parts of a file that, joined, make a message with one field.
type Field struct {
	Number int // in the file, from 1, as grib_ls counts
	Parts  []Span
}

// Keys names some of ecCodes' keys, by their types.
type Keys struct{ Numbers, Texts, Arrays []string }

// Header has the values of those keys that a field defines.
type Header struct {
	Numbers map[string]float64
	Texts   map[string]string
	Arrays  map[string][]float64
}

// request asks for the Keys of each field, or for the array Key, of Points values.
type request struct {
	Fields []Field
	Keys   Keys
	Key    string
	Points int
}

// Headers reads some keys of each field, and decodes no values.
func Headers(file *os.File, fields []Field, keys Keys) ([]Header, error) {
	headers := make([]Header, len(fields))
	return headers, libeccodes.Ask(file, request{Fields: fields, Keys: keys}, func(s *isolate.Session) error {
		for i := range headers {
			if err := s.Receive(&headers[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// Decode fills dst with an array of each field in turn: its "values", "latitudes" or
// "longitudes". The arrays must be equally long. A missing value is NaN.
func Decode(dst []float64, file *os.File, fields []Field, key string) error {
	return libeccodes.Ask(file, request{Fields: fields, Key: key, Points: len(dst) / len(fields)}, func(s *isolate.Session) error {
		_, err := io.ReadFull(s, memory.Bytes(dst))
		return err
	})
}
