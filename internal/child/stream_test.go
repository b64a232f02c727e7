package child

import (
	"slices"
	"strings"
	"testing"
)

// feed writes text to a new stream in pieces of the given size.
func feed(text string, size int) (s *Stream, passed string) {
	var output strings.Builder
	s = newStream(&output, true)
	for piece := range slices.Chunk([]byte(text), size) {
		_, _ = s.Write(piece)
	}
	s.flush()
	s.giveUp()
	return s, output.String()
}

func TestHandshakeIsTakenOut(t *testing.T) {
	const line = "1|1|unix|/tmp/a b/socket|grpc|\n"
	for name, c := range map[string]struct{ before, handshake, after string }{
		"alone":                   {"", line, ""},
		"between prints":          {"a|b|c|d\n\n", line, "done"},
		"after digits":            {"step 12", line, "\n"},
		"after a very long print": {strings.Repeat("x", 3*longestHandshake), line, ""},
		"only the first":          {"", line, line},
		"with a certificate":      {"", "1|1|tcp|127.0.0.1:1|grpc|" + strings.Repeat("A", 1000) + "\r\n", ""},
		"unfinished":              {strings.TrimSpace(line), "", ""},
	} {
		for _, size := range []int{1, 7, 1 << 15} {
			s, passed := feed(c.before+c.handshake+c.after, size)
			if got := <-s.handshake; got != c.handshake || passed != c.before+c.after {
				t.Errorf("%s, in pieces of %d: found %q and passed on %q", name, size, got, passed)
			}
		}
	}
}

func TestLastLines(t *testing.T) {
	frames := slices.Repeat([]string{"frame"}, keptLines)
	for _, c := range []struct {
		text string
		want []string
	}{
		{"", nil},
		{"one\r\n\n  two", []string{"one", "  two"}},
		{"\x1b[2J\xff\n", []string{`\x1b[2J\xff`}},
		{strings.Repeat("x", 9999), []string{strings.Repeat("x", keptWidth) + "..."}},
		{"old\n" + strings.Repeat("frame\n", 50), frames},
		{"old\npanic: boom\n" + strings.Repeat("frame\n", 50), append([]string{"panic: boom", "..."}, frames...)},
		{"1\n2\n3\n4\n5\n6\n*** Process received signal\n" + strings.Repeat("frame\n", 50),
			append([]string{"2", "3", "4", "5", "6", "*** Process received signal", "..."}, frames...)},
		{"too hot\n[a:1] Caught signal 11\n" + strings.Repeat("frame\n", 50), append([]string{"too hot", "[a:1] Caught signal 11", "..."}, frames...)},
	} {
		for _, size := range []int{1, 1 << 15} {
			if s, _ := feed(c.text, size); !slices.Equal(s.last(), c.want) {
				t.Errorf("got %q, want %q", s.last(), c.want)
			}
		}
	}
}
