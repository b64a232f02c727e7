package formats_test

import (
	"bytes"
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/trustvar/trustvar/internal/formats"
	ft "github.com/trustvar/trustvar/internal/testkit/formattest"
)

func TestDecodeText(t *testing.T) {
	const want = "höhe €\n1\n"
	marked := []rune("\ufeff" + strings.ReplaceAll(want, "\n", "\r\n"))
	for kind, input := range map[string]string{
		"UTF-8":            want,
		"UTF-8, mark":      string(marked),
		"two marks":        "\ufeff" + string(marked),
		"UTF-16LE":         ft.Encode(t, binary.LittleEndian, utf16.Encode(marked)),
		"UTF-16BE":         ft.Encode(t, binary.BigEndian, utf16.Encode(marked)),
		"UTF-16LE no mark": ft.Encode(t, binary.LittleEndian, utf16.Encode(marked[1:])),
		"UTF-16BE no mark": ft.Encode(t, binary.BigEndian, utf16.Encode(marked[1:])),
		"UTF-32LE":         ft.Encode(t, binary.LittleEndian, marked),
		"UTF-32BE":         ft.Encode(t, binary.BigEndian, marked),
		"Windows-1252":     "h\xf6he \x80\n1\n",
		"CR":               "höhe €\r1\r",
		"CR CR LF":         "höhe €\r\r\n1\r\r\n",
		"Ctrl-Z":           want + "\x1a",
	} {
		b := []byte(input)
		if got, err := formats.DecodeText(b); err != nil || string(got) != want || string(b) != input {
			t.Errorf("%s: got %q, %v; the input is now %q", kind, got, err, b)
		}
	}
	for input, want := range map[string]string{"\xff\xfea\x00b": "truncated", "x\n1\n2\x00\n": "line 3"} {
		_, err := formats.DecodeText([]byte(input))
		ft.WantError(t, err, "", want)
	}
}

func FuzzDecodeText(f *testing.F) {
	for _, seed := range []string{"a\r\nb", "\xff\xfea\x00", "\x00a\x00b", "\xef\xbb\xbf\xff", "\xe9\r", "\x00\x00\xfe\xff\x00\x00\x00a"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		if text, err := formats.DecodeText(b); err == nil && (!utf8.Valid(text) || bytes.ContainsAny(text, "\r\x00")) {
			t.Errorf("decoded to %q", text)
		}
	})
}

func TestAStrayByteLeavesTheRestAsUTF8(t *testing.T) {
	if got, err := formats.DecodeText([]byte("Zürich \xff Genève")); err != nil || string(got) != "Zürich \ufffd Genève" {
		t.Errorf("got %q, %v", got, err)
	}
}
