package dataio

import (
	"encoding/binary"
	"strings"
	"testing"
	"unicode/utf16"
)

func encode(t *testing.T, order binary.ByteOrder, units any) string {
	t.Helper()
	b, err := binary.Append(nil, order, units)
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func TestDecodeText(t *testing.T) {
	const want = "höhe €\n1\n"
	marked := []rune("\ufeff" + strings.ReplaceAll(want, "\n", "\r\n"))
	for kind, input := range map[string]string{
		"UTF-8":            want,
		"UTF-8, mark":      string(marked),
		"two marks":        "\ufeff" + string(marked),
		"UTF-16LE":         encode(t, binary.LittleEndian, utf16.Encode(marked)),
		"UTF-16BE":         encode(t, binary.BigEndian, utf16.Encode(marked)),
		"UTF-16LE no mark": encode(t, binary.LittleEndian, utf16.Encode(marked[1:])),
		"UTF-16BE no mark": encode(t, binary.BigEndian, utf16.Encode(marked[1:])),
		"UTF-32LE":         encode(t, binary.LittleEndian, marked),
		"UTF-32BE":         encode(t, binary.BigEndian, marked),
		"Windows-1252":     "h\xf6he \x80\n1\n",
		"CR":               "höhe €\r1\r",
		"CR CR LF":         "höhe €\r\r\n1\r\r\n",
		"Ctrl-Z":           want + "\x1a",
	} {
		b := []byte(input)
		if got, err := DecodeText(b); err != nil || string(got) != want || string(b) != input {
			t.Errorf("%s: got %q, %v; the input is now %q", kind, got, err, b)
		}
	}
	for input, want := range map[string]string{"\xff\xfea\x00b": "truncated", "x\n1\n2\x00\n": "line 3"} {
		_, err := DecodeText([]byte(input))
		wantError(t, err, "", want)
	}
}
