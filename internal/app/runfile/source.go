package runfile

import (
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// readSource reads the part of an array that the source of v picks, from the file of v.
func (a *arrays) readSource(v *vector) error {
	at, err := picks(v.file, v.Source)
	if err == nil {
		v.Array, err = dataio.ReadCoded(v.file, v.Source.Variable, at, v.Source.Codes)
	}
	return v.Wrap(err)
}

// picks returns the indices that a source gives, by number or by value.
func picks(file dataio.File, s *spec.Source) (map[string]int, error) {
	if s.Sel == nil {
		return s.At, nil
	}
	return cf.Select(file, s.Variable, s.At, s.Sel)
}
