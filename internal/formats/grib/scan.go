package grib

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/trustvar/trustvar/internal/formats/grib/eccodes"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

// The layout of a message is that of FM 92 in the WMO Manual on Codes, volume I.2.
const (
	startMark = "GRIB"
	endMark   = "7777"
	// editionAt is where the edition's number is, from the start of a message.
	editionAt = 7
	// longestHeading is how far into a file its first message is sought.
	longestHeading = 32 << 10
)

// Recognise reports whether a message starts at or near the start of a file.
func Recognise(src *source.Source) (found bool) {
	_ = src.With(func(r io.ReaderAt) error { // the reader of any other format will meet the same error
		s := scanner{r: r, size: min(src.Size, longestHeading)}
		found = s.nextStart(0) < s.size
		return nil
	})
	return found
}

// scanner finds the fields of a file. After the first error, which it keeps, every read gives zeros.
type scanner struct {
	r      io.ReaderAt
	size   int64
	fields []eccodes.Field
	err    error
}

// scan passes over what lies between messages, such as padding and the headings of bulletins.
func scan(r io.ReaderAt, size int64) ([]eccodes.Field, error) {
	s := scanner{r: r, size: size}
	for end := int64(0); end < size && s.err == nil; {
		start := s.nextStart(end)
		s.checkGap(end, start)
		if start == size {
			break
		}
		end = s.message(start)
	}
	return s.fields, s.err
}

func (s *scanner) damaged(problem string, at int64) {
	if s.err == nil {
		s.err = fmt.Errorf("the file is truncated or damaged: GRIB message %d %s, at byte %d; copy or download it again", len(s.fields)+1, problem, at)
	}
}

func (s *scanner) read(at, n int64) []byte {
	b := make([]byte, n)
	if s.err == nil && at+n > s.size {
		s.err = source.Truncated(fmt.Sprint("GRIB message ", len(s.fields)+1), at+n, s.size)
	}
	if s.err == nil {
		s.err = source.ReadAt(s.r, b, at)
	}
	return b
}

// number reads an unsigned integer of n bytes.
func (s *scanner) number(at, n int64) int64 {
	var x uint64
	for _, b := range s.read(at, n) {
		x = x<<8 | uint64(b)
	}
	return int64(min(x, source.Huge))
}

// nextStart returns where the next message starts, or the file's size. The edition
// is a control character, which sets a message apart from text with the word GRIB.
func (s *scanner) nextStart(from int64) int64 {
	const block = 4 << 10
	for ; from+editionAt < s.size && s.err == nil; from += block {
		b := s.read(from, min(block+editionAt, s.size-from))
		for i := range len(b) - editionAt {
			if edition := b[i+editionAt]; (edition == 1 || edition == 2) && string(b[i:i+len(startMark)]) == startMark {
				return from + int64(i)
			}
		}
	}
	return s.size
}

// checkGap refuses to pass over a message that has lost its start, or all but its start.
func (s *scanner) checkGap(from, to int64) {
	const padding = 4 << 10
	n := min(to-from, padding)
	gap := s.read(to-n, n)
	if bytes.HasSuffix(bytes.TrimRight(gap, "\x00"), []byte(endMark)) {
		s.damaged("does not start as edition 1 or 2 does", from)
	} else if n > 0 && n <= editionAt && bytes.HasPrefix([]byte(startMark), gap[:min(len(gap), len(startMark))]) {
		s.damaged("breaks off", from)
	}
}

// message notes the fields of the message at start, and returns its end.
func (s *scanner) message(start int64) int64 {
	var length int64
	edition := s.number(start+editionAt, 1)
	if edition == 1 {
		length = s.length1(start)
	} else {
		length = s.number(start+8, 8)
	}
	const shortest = 20
	end := start + length
	if length < shortest || string(s.read(end-4, 4)) != endMark {
		s.damaged("does not end where its length says", start)
	}
	if edition == 1 {
		s.add(eccodes.Span{Offset: start, Length: length})
	} else {
		s.split(start, end)
	}
	return end
}

func (s *scanner) add(parts ...eccodes.Span) {
	s.fields = append(s.fields, eccodes.Field{Number: len(s.fields) + 1, Parts: parts})
}

// length1 returns the length of a message of edition 1. ECMWF counts one of over 8 MiB in
// units of 120 bytes, and puts the excess in place of the length of the data section.
func (s *scanner) length1(start int64) int64 {
	const large, unit, hasGrid, hasBitmap = 1 << 23, 120, 0x80, 0x40
	length := s.number(start+4, 3)
	if length < large {
		return length
	}
	at := start + 8
	flags := s.number(at+7, 1)
	at += s.number(at, 3)
	for _, section := range []int64{hasGrid, hasBitmap} {
		if flags&section != 0 {
			at += s.number(at, 3)
		}
	}
	if excess := s.number(at, 3); excess < unit {
		return (length-large)*unit - excess + 4
	}
	return length
}

// split notes the fields of a message of edition 2. Sections from 2, 3 or 4 on may
// be repeated, and each field inherits those that are not.
func (s *scanner) split(start, end int64) {
	const local, product, bitmap, data, ownBitmap, earlierBitmap = 2, 4, 6, 7, 0, 254
	sections := [...]eccodes.Span{0: {Offset: start, Length: 16}, data + 1: {Offset: end - 4, Length: 4}}
	var lastBitmap eccodes.Span
	var last int64
	for at := start + 16; at < end-4 && s.err == nil; {
		section, number := eccodes.Span{Offset: at, Length: s.number(at, 4)}, s.number(at+4, 1)
		follows := number == last+1 && last < data || last == local-1 && number == local+1 || last == data && number >= local && number <= product
		if at += section.Length; !follows || section.Length < 5 || at > end-4 {
			s.damaged("has a section out of order or of a wrong length", section.Offset)
			return
		}
		if number == bitmap {
			switch s.number(section.Offset+5, 1) {
			case ownBitmap:
				lastBitmap = section
			case earlierBitmap:
				if section = lastBitmap; section.Length == 0 {
					s.damaged("refers to a bitmap that it lacks", start)
				}
			}
		}
		if sections[number], last = section, number; number == data {
			s.add(slices.Clone(sections[:])...)
		}
	}
	if last != data {
		s.damaged("has no data section", start)
	}
}
