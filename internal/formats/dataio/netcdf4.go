package dataio

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/trustvar/trustvar/internal/formats/dataio/libnetcdf"
)

const hdfMagic = "\x89HDF\r\n\x1a\n"

// openNetCDF4 takes only the layout and the stored numbers from libnetcdf. What
// they mean is decided as for the classic formats.
func openNetCDF4(src *source) (File, error) {
	f := &netCDF{fetch: func(dst []float64, v *cdfVariable, p *packing, start, lengths []int) error {
		return src.onDisk(func(file *os.File) error {
			return libnetcdf.Read(file, v.name, start, lengths, func(r io.Reader) error { return p.read(dst, r) })
		})
	}}
	return f, src.onDisk(func(file *os.File) error {
		vars, err := libnetcdf.Variables(file)
		for _, v := range vars {
			attrs := map[string]cdfAttribute{}
			for i, a := range v.Attrs {
				attrs[a.Name] = cdfAttribute{libraryType(a.Type), a.Raw, i}
			}
			f.vars = append(f.vars, &cdfVariable{cdfType: libraryType(v.Type), name: v.Name, dims: v.Dims, shape: v.Shape, attrs: attrs})
		}
		return err
	})
}

func libraryType(code int) cdfType {
	switch {
	case code == libnetcdf.TypeString:
		return cdfType{element: element{kind: 's'}}
	case code < 1 || code >= len(cdfTypes):
		return cdfType{element: element{kind: 'x'}}
	}
	t := cdfTypes[code]
	t.bigEndian = false
	return t
}

// read fills dst with the values that a stream of stored numbers stands for.
func (p *packing) read(dst []float64, r io.Reader) error {
	s := stream{element: p.stored, r: r}
	for block := range slices.Chunk(dst, blockLength) {
		if err := s.read(block); err != nil {
			return err
		}
		p.unpack(block)
	}
	return nil
}

// onDisk calls use with the content as a file, which is a temporary one if the
// content came from gzip or a pipe.
func (s *source) onDisk(use func(*os.File) error) error {
	return s.with(func(r io.ReaderAt) error {
		if file, ok := r.(*os.File); ok {
			return use(file)
		}
		file, err := os.CreateTemp("", "trustvar-*.nc")
		if err != nil {
			return fmt.Errorf("NetCDF-4 from gzip or a pipe needs a temporary file: %w", err)
		}
		if _, err = file.WriteAt(s.data, 0); err == nil {
			err = use(file)
		}
		return errors.Join(err, file.Close(), os.Remove(file.Name()))
	})
}
