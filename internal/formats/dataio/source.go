package dataio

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
	gzipMagic = "\x1f\x8b"
	headSize  = 512
)

// source is a file's content: left on disk where possible, else in memory.
type source struct {
	size int64
	head []byte // the first bytes, which tell the format

	data []byte // the content, if it is in memory
	path string
	info fs.FileInfo // of the file when it was opened; nil if it is in memory
}

func inMemory(data []byte) *source {
	return &source{size: int64(len(data)), head: data[:min(len(data), headSize)], data: data}
}

func newSource(path string) (*source, error) {
	f, info, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	if info.IsDir() {
		return nil, errors.New("this is a folder; name a file in it")
	}
	r := bufio.NewReader(f)
	head, err := r.Peek(headSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, withoutPath(err)
	}
	src := &source{size: info.Size(), head: head, path: path, info: info}
	if !info.Mode().IsRegular() {
		if src, err = drain(r); err != nil {
			return nil, err
		}
	}
	if bytes.HasPrefix(src.head, []byte(gzipMagic)) {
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

// with calls use with the content, and keeps the file open only for that long.
func (s *source) with(use func(io.ReaderAt) error) error {
	if s.info == nil {
		return use(bytes.NewReader(s.data))
	}
	f, info, err := openFile(s.path)
	if err != nil {
		return err
	}
	defer f.Close() //nolint:errcheck // nothing was written
	if info.Size() != s.size || !info.ModTime().Equal(s.info.ModTime()) {
		return errChanged
	}
	return use(f)
}

// all returns the whole content.
func (s *source) all() ([]byte, error) {
	if s.info == nil {
		return s.data, nil
	}
	if err := memory.Check("the file", float64(s.size)); err != nil {
		return nil, err
	}
	b := make([]byte, s.size)
	return b, s.with(func(r io.ReaderAt) error { return readAt(r, b, 0) })
}

// truncated reports that something ends beyond the end of the file.
func (s *source) truncated(what string, end int64) error { return truncated(what, end, s.size) }

func truncated(what string, end, size int64) error {
	needs := fmt.Sprintf("needs %d bytes", end)
	if end >= huge {
		needs = "is impossibly large"
	}
	return fmt.Errorf("the file is truncated or damaged: %s %s, and the file has %d bytes; copy or write it again", what, needs, size)
}

func readAt(r io.ReaderAt, b []byte, offset int64) error {
	if n, err := r.ReadAt(b, offset); n < len(b) {
		return fmt.Errorf("reading byte %d: %w", offset+int64(n), withoutPath(err))
	}
	return nil
}
