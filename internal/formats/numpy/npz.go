package numpy

import (
	"archive/zip"
	"compress/flate"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// NPZMagic starts an .npz file, as it does any zip archive.
const NPZMagic = "PK\x03\x04"

// npzFile is a zip archive of .npy files, which stay on disk until read.
type npzFile struct {
	src   *source.Source
	names []string
}

// OpenNPZ lists the arrays of an .npz file, or reads the sparse matrix that they make up.
func OpenNPZ(src *source.Source) (formats.File, error) {
	f := &npzFile{src: src}
	var opened formats.File = f
	err := f.with(func(z *archive) (err error) {
		if f.names = z.names; z.isSparse() {
			opened, err = z.sparse()
		}
		return err
	})
	return opened, err
}

func (f *npzFile) Names() []string { return slices.Clone(f.names) }

func (f *npzFile) Read(name string, at map[string]int) (a formats.Array, err error) {
	switch {
	case len(at) > 0:
		return formats.Array{}, formats.ErrAt
	case name == "" && len(f.names) > 1:
		return formats.Array{}, fmt.Errorf("name the array that is wanted; the arrays are %s", formats.List(f.names))
	case name == "":
		name = f.names[0]
	case !slices.Contains(f.names, name):
		name = strings.TrimSuffix(name, ".npy")
	}
	err = f.with(func(z *archive) error {
		a, err = z.array(name)
		return err
	})
	return a, err
}

// archive is an open .npz file.
type archive struct {
	names   []string
	members map[string]*zip.File
	size    int64
}

func (f *npzFile) with(use func(*archive) error) error {
	return f.src.With(func(r io.ReaderAt) error {
		files, err := zip.NewReader(r, f.src.Size)
		// Nothing is extracted, so any name is safe.
		if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
			return damagedZip(err)
		}
		z := &archive{members: map[string]*zip.File{}, size: f.src.Size}
		for _, member := range files.File {
			name, ok := strings.CutSuffix(member.Name, ".npy")
			if !ok || strings.HasPrefix(name, "__MACOSX/") {
				continue
			}
			if z.members[name] != nil {
				return fmt.Errorf("the archive has two arrays named %s; write it again with numpy.savez", formats.Quote(name))
			}
			z.names, z.members[name] = append(z.names, name), member
		}
		if z.names == nil {
			return errors.New("this is a zip archive (such as .xlsx) but not an .npz, since it has no .npy member; unzip it, or save the sheet as CSV")
		}
		return use(z)
	})
}

func damagedZip(err error) error {
	return fmt.Errorf("the .npz or zip archive is truncated or damaged (%w); copy or write it again", err)
}

// member calls use, which must read all the values, and then verifies the checksum.
func (z *archive) member(name string, use func(*npyArray) error) error {
	m := z.members[name]
	if m == nil {
		return formats.Unknown("array", name, z.names)
	}
	err := z.readMember(m, use)
	_, corrupt := errors.AsType[flate.CorruptInputError](err)
	if corrupt || slices.Contains([]error{io.EOF, io.ErrUnexpectedEOF, zip.ErrFormat, zip.ErrChecksum}, err) {
		err = damagedZip(err)
	}
	if err != nil {
		return fmt.Errorf("array %s: %w", formats.Quote(name), err)
	}
	return nil
}

func (z *archive) readMember(m *zip.File, use func(*npyArray) error) error {
	const encrypted = 1
	switch {
	case m.Flags&encrypted != 0, m.Method != zip.Store && m.Method != zip.Deflate:
		return errors.New("it is encrypted, or compressed by a method other than deflate; write it with numpy.savez or savez_compressed")
	case m.UncompressedSize64 > uint64(source.Times(z.size, source.MaxDeflation)):
		return io.ErrUnexpectedEOF
	}
	r, err := m.Open()
	if err != nil {
		return err
	}
	defer r.Close() //nolint:errcheck // nothing was written
	a, err := startNPY(r, int64(m.UncompressedSize64))
	if err == nil {
		err = use(a)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	return err
}

func (z *archive) array(name string) (a formats.Array, err error) {
	err = z.member(name, func(n *npyArray) error {
		a, err = n.array()
		return err
	})
	return a, err
}
