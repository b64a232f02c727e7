package message

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Printable spells out, as in \x1b, whatever a terminal would obey rather than show: control
// characters but for line feeds and tabs, changes of writing direction, and bytes that are not UTF-8.
func Printable(s string) string {
	var b strings.Builder
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && n == 1 || unicode.In(r, unicode.Cc, unicode.Bidi_Control) && r != '\n' && r != '\t' {
			b.WriteString(strings.Trim(fmt.Sprintf("%+q", s[:n]), `"`))
		} else {
			b.WriteString(s[:n])
		}
		s = s[n:]
	}
	return b.String()
}

// Terminal returns a writer that makes text Printable on its way to w. A character must
// not be split between writes.
func Terminal(w io.Writer) io.Writer { return terminal{w} }

type terminal struct{ w io.Writer }

func (t terminal) Write(b []byte) (int, error) {
	if _, err := io.WriteString(t.w, Printable(string(b))); err != nil {
		return 0, err
	}
	return len(b), nil
}

// Name returns a user's name for something, in quotes if any of it would not print on one line.
func Name(name string) string {
	if strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(name)
	}
	return name
}
