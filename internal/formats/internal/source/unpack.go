package source

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// MaxDeflation is the most that deflate can expand its input by.
const MaxDeflation = 1032

// gunzip returns the content of a gzip file, in memory.
func gunzip(packed *Source) (*Source, error) {
	var data []byte
	err := packed.With(func(r io.ReaderAt) (err error) {
		// The file ends with its last member's length, modulo 4 GiB.
		var guess int64
		if end := make([]byte, 4); ReadAt(r, end, packed.Size-4) == nil {
			guess = min(int64(binary.LittleEndian.Uint32(end)), Times(packed.Size, MaxDeflation))
		}
		data, err = ReadWhole("the unpacked gzip content", guess, func() (io.Reader, error) {
			return gzip.NewReader(io.NewSectionReader(r, 0, packed.Size))
		})
		if err != nil && !errors.Is(err, memory.ErrTooLarge) {
			return fmt.Errorf("the gzip data are truncated or damaged (%w); copy or download the file again", err)
		}
		return err
	})
	return inMemory(data), err
}

// ReadWhole reads a stream into one block of just its length. If the guess at that
// is too short, it measures the stream without keeping it and opens it again, so
// that one that is too long for memory is refused before it takes any.
func ReadWhole(what string, guess int64, open func() (io.Reader, error)) ([]byte, error) {
	if memory.Check(what, float64(guess)) != nil {
		guess = 0
	}
	for range 2 {
		r, err := open()
		if err != nil {
			return nil, err
		}
		b := bytes.NewBuffer(make([]byte, 0, guess+bytes.MinRead))
		if _, err := b.ReadFrom(io.LimitReader(r, guess)); err != nil {
			return nil, err
		}
		rest, err := measure(what, r, int64(b.Len()))
		if err != nil || rest == 0 {
			return b.Bytes(), err
		}
		guess += rest
		if err := memory.Check(what, float64(guess)); err != nil {
			return nil, err
		}
	}
	return nil, errChanged
}

// measure returns the length of the rest of a stream, unless memory could not hold it all.
func measure(what string, r io.Reader, done int64) (int64, error) {
	const step = 16 << 20
	for rest := int64(0); ; {
		n, err := io.Copy(io.Discard, io.LimitReader(r, step))
		if rest += n; err != nil || n < step {
			return rest, err
		}
		if err := memory.Check("the start of "+what, float64(done+rest)); err != nil {
			return 0, err
		}
	}
}

// drain reads a pipe, which cannot be measured first.
func drain(r io.Reader) (*Source, error) {
	const step = 4 << 20
	var blocks [][]byte
	for {
		block, err := io.ReadAll(io.LimitReader(r, step))
		if err != nil {
			return nil, withoutPath(err)
		}
		blocks = append(blocks, block)
		if err := memory.Check("the input from the pipe", step*float64(len(blocks))); err != nil {
			return nil, fmt.Errorf("%w; save it to a file first", err)
		}
		if len(block) < step {
			return inMemory(bytes.Join(blocks, nil)), nil
		}
	}
}
