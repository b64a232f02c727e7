package runfile

import "github.com/trustvar/trustvar/internal/formats/dataio"

// readSource reads the part of an array that the source of v picks, from the file of v.
func (a *arrays) readSource(v *vector) (err error) {
	v.Array, err = dataio.ReadCoded(v.file, v.Source.Variable, v.Source.At, v.Source.Codes)
	return v.Wrap(err)
}
