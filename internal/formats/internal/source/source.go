// Package source gives the readers a file's bytes, whether they are on disk, in a pipe or in gzip.
package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/trustvar/trustvar/internal/numerics/memory"
)

const (
	// GzipMagic starts a gzip file.
	GzipMagic = "\x1f\x8b"
	// HeadSize is how many bytes are enough to tell a format.
	HeadSize = 512
)

// Source is a file's content: left on disk where possible, else in memory.
type Source struct {
	Size int64
	Head []byte // the first bytes, which tell the format

	data []byte // the content, if it is in memory
	path string
	info fs.FileInfo // of the file when it was opened; nil if it is in memory
}

func inMemory(data []byte) *Source {
	return &Source{Size: int64(len(data)), Head: data[:min(len(data), HeadSize)], data: data}
}

// FromBytes is Open for content that is in memory.
func FromBytes(content []byte) (*Source, error) { return unpacked(inMemory(content)) }

// Open returns the content of a file or pipe, with gzip undone.
func Open(path string) (*Source, error) {
	f, info, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	if info.IsDir() {
		return nil, errors.New("this is a folder; name a file in it")
	}
	r := bufio.NewReader(f)
	head, err := r.Peek(HeadSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, withoutPath(err)
	}
	src := &Source{Size: info.Size(), Head: head, path: path, info: info}
	if !info.Mode().IsRegular() {
		if src, err = drain(r); err != nil {
			return nil, err
		}
	}
	return unpacked(src)
}

func unpacked(src *Source) (*Source, error) {
	if bytes.HasPrefix(src.Head, []byte(GzipMagic)) {
		return gunzip(src)
	}
	return src, nil
}

func openFile(path string) (*os.File, fs.FileInfo, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, withoutPath(err)
	}
	info, err := f.Stat()
	if err != nil {
		return nil, nil, errors.Join(withoutPath(err), f.Close())
	}
	return f, info, nil
}

// withoutPath strips the path from a system error, because ours start with it.
func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	return err
}

var errChanged = errors.New("the file changed while it was being read; wait until it is complete")

// With calls use with the content, and keeps the file open only for that long.
func (s *Source) With(use func(io.ReaderAt) error) error {
	if s.info == nil {
		return use(bytes.NewReader(s.data))
	}
	f, info, err := openFile(s.path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	if info.Size() != s.Size || !info.ModTime().Equal(s.info.ModTime()) {
		return errChanged
	}
	return use(f)
}

// All returns the whole content.
func (s *Source) All() ([]byte, error) {
	if s.info == nil {
		return s.data, nil
	}
	if err := memory.Check("the file", float64(s.Size)); err != nil {
		return nil, err
	}
	b := make([]byte, s.Size)
	return b, s.With(func(r io.ReaderAt) error { return ReadAt(r, b, 0) })
}

// Truncated reports that something ends beyond the end of the file.
func (s *Source) Truncated(what string, end int64) error { return Truncated(what, end, s.Size) }

// Truncated reports that something ends beyond the given size of a file.
func Truncated(what string, end, size int64) error {
	needs := fmt.Sprintf("needs %d bytes", end)
	if end >= Huge {
		needs = "is impossibly large"
	}
	return fmt.Errorf("the file is truncated or damaged: %s %s, and the file has %d bytes; copy or write it again", what, needs, size)
}

// ReadAt fills b from an offset, or names the byte at which reading failed.
func ReadAt(r io.ReaderAt, b []byte, offset int64) error {
	if n, err := r.ReadAt(b, offset); n < len(b) {
		return fmt.Errorf("reading byte %d: %w", offset+int64(n), withoutPath(err))
	}
	return nil
}

// OnDisk calls use with the content as a file, which is a temporary one if the
// content came from gzip or a pipe.
func (s *Source) OnDisk(use func(*os.File) error) error {
	return s.With(func(r io.ReaderAt) error {
		if file, ok := r.(*os.File); ok {
			return use(file)
		}
		file, err := os.CreateTemp("", "trustvar-*")
		if err != nil {
			return fmt.Errorf("this format, from gzip or a pipe, needs a temporary file: %w", err)
		}
		if _, err = file.WriteAt(s.data, 0); err == nil {
			err = use(file)
		}
		return errors.Join(err, file.Close(), os.Remove(file.Name()))
	})
}
