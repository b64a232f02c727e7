package netcdf

import (
	"bufio"
	"io"
	"os"
	"slices"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/dtype"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/formats/netcdf/libnetcdf"
)

// HDFMagic starts a NetCDF-4 file, as it does any HDF5 file.
const HDFMagic = "\x89HDF\r\n\x1a\n"

// IsHDF reports whether the signature is at the start or, after a user block, at 512
// bytes or a higher power of two.
func IsHDF(src *source.Source) (found bool) {
	_ = src.With(func(r io.ReaderAt) error { // the reader of any other format will meet the same error
		b := make([]byte, len(HDFMagic))
		for at := int64(0); !found && source.ReadAt(r, b, at) == nil; at = max(512, 2*at) {
			found = string(b) == HDFMagic
		}
		return nil
	})
	return found
}

// OpenHDF opens a NetCDF-4 file. It takes only the layout and the stored numbers
// from libnetcdf. What they mean is decided as for the classic formats.
func OpenHDF(src *source.Source) (formats.File, error) {
	f := &netCDF{fetch: func(dst []float64, v *cdfVariable, p *packing, start, lengths []int) error {
		return src.OnDisk(func(file *os.File) error {
			return libnetcdf.Read(file, v.name, start, lengths, func(r io.Reader) error { return p.read(dst, r) })
		})
	}}
	f.fetchText = func(v *cdfVariable, start, lengths []int) (texts []string, err error) {
		err = src.OnDisk(func(file *os.File) error {
			return libnetcdf.Read(file, v.name, start, lengths, func(r io.Reader) error {
				texts, err = readText(r, v, int(source.Count(lengths)))
				return err
			})
		})
		return texts, err
	}
	return f, src.OnDisk(func(file *os.File) error {
		vars, err := libnetcdf.Variables(file)
		for _, v := range vars {
			attrs := map[string]cdfAttribute{}
			for i, a := range v.Attrs {
				attrs[a.Name] = cdfAttribute{libraryType(a.Type), a.Raw, i}
			}
			if v.Name == "" {
				f.attrs = attrs
				continue
			}
			f.vars = append(f.vars, &cdfVariable{cdfType: libraryType(v.Type), name: v.Name, dims: v.Dims, shape: v.Shape, attrs: attrs})
		}
		return err
	})
}

func libraryType(code int) cdfType {
	switch {
	case code == libnetcdf.TypeString:
		return cdfType{Element: dtype.Element{Kind: 's'}}
	case code < 1 || code >= len(cdfTypes):
		return cdfType{Element: dtype.Element{Kind: 'x'}}
	}
	t := cdfTypes[code]
	t.BigEndian = false
	return t
}

// read fills dst with the values that a stream of stored numbers stands for.
func (p *packing) read(dst []float64, r io.Reader) error {
	s := dtype.Stream{Element: p.stored, R: r}
	for block := range slices.Chunk(dst, dtype.BlockLength) {
		if err := s.Fill(block); err != nil {
			return err
		}
		p.unpack(block)
	}
	return nil
}

// readText reads n strings that each end in a zero byte, or n characters as one string.
func readText(r io.Reader, v *cdfVariable, n int) ([]string, error) {
	if v.text() {
		chars := make([]byte, n)
		_, err := io.ReadFull(r, chars)
		return []string{string(chars)}, err
	}
	texts, b := make([]string, n), bufio.NewReader(r)
	for i := range texts {
		var err error
		if texts[i], err = b.ReadString(0); err != nil {
			return nil, err
		}
	}
	return texts, nil
}
