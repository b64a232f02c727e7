package formats

import (
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/trustvar/trustvar/internal/formats/internal/source"
)

const byteOrderMark = "\ufeff"

// DecodeText returns text as UTF-8 without a byte-order mark, and with "\n" for
// every kind of line end. It takes UTF-8, UTF-16, UTF-32 with a mark, and reads
// anything else as Windows-1252. Binary data are an error. The input is not
// changed, but the result may share its memory.
func DecodeText(b []byte) ([]byte, error) { return decodeText(b, false) }

// DecodeTextInPlace is DecodeText, but may overwrite b.
func DecodeTextInPlace(b []byte) ([]byte, error) { return decodeText(b, true) }

func decodeText(b []byte, owned bool) ([]byte, error) {
	if enc, unit := encodingOf(b); enc != nil {
		if len(b)%unit != 0 {
			return nil, fmt.Errorf("the file starts as UTF-%d text but ends in the middle of a character, so it is truncated or not text", 8*unit)
		}
		decoded, err := source.ReadWhole("the decoded text", 0, func() (io.Reader, error) { return enc.NewDecoder().Reader(bytes.NewReader(b)), nil })
		if err != nil {
			return nil, err
		}
		b, owned = decoded, true
	}
	// Programs that do not know the mark keep it, and others then add a second.
	b = bytes.TrimLeft(b, byteOrderMark)
	// DOS programs end a file with Ctrl-Z.
	b = bytes.TrimSuffix(b, []byte("\x1a"))
	if bytes.IndexByte(b, '\r') >= 0 {
		if !owned {
			b = bytes.Clone(b)
		}
		b = unifyLineEnds(b)
	}
	if i := bytes.IndexByte(b, 0); i >= 0 {
		return nil, fmt.Errorf("line %d holds a zero byte, so the file is binary or damaged", 1+bytes.Count(b[:i], []byte("\n")))
	}
	return b, nil
}

// unifyLineEnds turns CR and CRLF into LF, in place.
func unifyLineEnds(b []byte) []byte {
	for n, rest := 0, b; ; n++ {
		i := bytes.IndexByte(rest, '\r')
		if i < 0 {
			return b[:n+copy(b[n:], rest)]
		}
		n += copy(b[n:], rest[:i])
		switch rest = rest[i+1:]; {
		case len(rest) > 0 && rest[0] == '\n':
			rest = rest[1:]
		case len(rest) > 1 && rest[0] == '\r' && rest[1] == '\n': // CRLF written through a Windows text stream
			rest = rest[2:]
		}
		b[n] = '\n'
	}
}

// encodingOf returns the encoding, or nil for UTF-8, and the bytes in its code unit.
func encodingOf(b []byte) (encoding.Encoding, int) {
	starts := func(mark string) bool { return bytes.HasPrefix(b, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), 4
	case starts("\xff\xfe"), starts("\xfe\xff"), mostlyASCII16(b, 0):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), 2
	case mostlyASCII16(b, 1):
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), 2
	case utf8.Valid(b):
		return nil, 1
	case starts(byteOrderMark), mostlyUTF8(b):
		// Stray bytes become U+FFFD.
		return unicode.UTF8, 1
	}
	return charmap.Windows1252, 1
}

// mostlyASCII16 reports whether b starts like UTF-16 without a mark, whose low
// bytes are at the given place in each pair.
func mostlyASCII16(b []byte, low int) bool {
	pairs, ascii := min(len(b), source.HeadSize)/2, 0
	for i := range pairs {
		if c := b[2*i+low]; b[2*i+1-low] == 0 && c >= '\t' && c < utf8.RuneSelf {
			ascii++
		}
	}
	return 2*ascii > pairs
}

// mostlyUTF8 reports whether b has more characters of several bytes, which other
// encodings seldom form by chance, than bytes that belong to none.
func mostlyUTF8(b []byte) bool {
	balance := 0
	for len(b) > 0 {
		r, n := utf8.DecodeRune(b)
		if b = b[n:]; n > 1 {
			balance++
		} else if r == utf8.RuneError {
			balance--
		}
	}
	return balance > 0
}
