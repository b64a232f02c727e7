package child

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/trustvar/trustvar/internal/message"
)

const (
	keptLines = 10  // of each stream, for messages
	keptWidth = 200 // bytes of each of those

	wordsBeforeStack = 5 // the lines that are also kept from just before a long stack

	// longestHandshake leaves room for a certificate.
	longestHandshake = 4096
)

// handshakeLine finds go-plugin's handshake at the end of a line, whose start
// may be a print that lacked its newline.
var handshakeLine = regexp.MustCompile(`\d\|\d+\|(unix|tcp)\|[^|]+\|(grpc|netrpc)(\|[^|]*){0,2}\r?\n$`)

// stackStart matches the first line of the stack that UCX, Open MPI or gfortran prints after a signal.
var stackStart = regexp.MustCompile(`\] Caught signal |\*\*\* Process received signal|^Program received signal`)

// Stream passes on one of a child's outputs, whatever the length of its lines,
// and remembers the last few. It takes the handshake out of standard output.
type Stream struct {
	output    io.Writer
	handshake chan string

	mu        sync.Mutex
	searching bool
	held      []byte // the end of an unfinished line, which may become the handshake

	line   []byte // the start of the unfinished line
	lines  []string
	crash  []string // the start of a crash report, once it has left lines
	wanted int      // how many more lines belong to that report

	printed time.Time // when the last bytes came
}

// writing lets several streams and children share a writer that is not safe for
// concurrent use.
var writing sync.Mutex

// Print writes to output, if that is not nil, in turn with all children.
func Print(output io.Writer, b []byte) {
	if output != nil {
		writing.Lock()
		defer writing.Unlock()
		_, _ = output.Write(b) // a full disk or closed terminal must not stop the run
	}
}

// WarnOfBadExit tells of a plugin that has failed after it was asked to exit. how says what ended, and how.
func WarnOfBadExit(output io.Writer, how string) {
	Print(output, []byte("warning: "+how+" while it was cleaning up, so any files that it had not closed may be incomplete\n"))
}

func newStream(output io.Writer, hasHandshake bool) *Stream {
	return &Stream{output: output, handshake: make(chan string, 1), searching: hasHandshake}
}

// copyFrom reads a pipe until it ends or is closed. If keep is not nil, only the lines
// that it accepts are passed on. It sees a very long line in several pieces.
func (s *Stream) copyFrom(pipe io.Reader, keep func(line []byte) bool) {
	if keep == nil {
		_, _ = io.Copy(s, pipe)
		return
	}
	for lines := bufio.NewReader(pipe); ; {
		line, err := lines.ReadSlice('\n')
		if len(line) > 0 && keep(line) {
			_, _ = s.Write(line)
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
}

// Write never fails, since a child whose output is not read would block.
func (s *Stream) Write(b []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	rest := b
	for s.searching && len(rest) > 0 {
		end := bytes.IndexByte(rest, '\n') + 1
		if end == 0 {
			end = len(rest)
		}
		s.search(rest[:end])
		rest = rest[end:]
	}
	s.pass(rest)
	return len(b), nil
}

// search takes the next piece of a line that may hold the handshake.
func (s *Stream) search(piece []byte) {
	s.held = append(s.held, piece...)
	if extra := len(s.held) - longestHandshake; extra > 0 {
		s.pass(s.held[:extra])
		s.held = slices.Delete(s.held, 0, extra)
	}
	if !bytes.HasSuffix(piece, []byte("\n")) {
		return
	}
	if at := handshakeLine.FindIndex(s.held); at != nil {
		s.handshake <- string(s.held[at[0]:])
		s.held, s.searching = s.held[:at[0]], false
	}
	s.pass(s.held)
	s.held = s.held[:0]
}

// flush passes on what was held back, at the end of the output.
func (s *Stream) flush() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pass(s.held)
	s.held = nil
}

// giveUp ends the wait for a handshake that has not come.
func (s *Stream) giveUp() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.searching = false
	close(s.handshake)
}

func (s *Stream) pass(b []byte) {
	if len(b) == 0 {
		return
	}
	s.printed = time.Now()
	Print(s.output, b)
	for piece := range bytes.Lines(b) {
		s.line = append(s.line, piece[:min(len(piece), keptWidth+1-len(s.line))]...)
		if piece[len(piece)-1] == '\n' {
			s.endLine()
		}
	}
}

func (s *Stream) endLine() {
	line := strings.TrimRightFunc(string(s.line), unicode.IsSpace)
	s.line = s.line[:0]
	if line == "" {
		return
	}
	if len(line) > keptWidth {
		line = line[:keptWidth] + "..."
	}
	if len(s.lines) == keptLines {
		s.keepCause(s.lines[0])
		s.lines = slices.Delete(s.lines, 0, 1)
	}
	s.lines = append(s.lines, line)
}

// keepCause looks at a line that is about to be forgotten. Go and Python give
// the cause of a crash first, and then pages of stacks. Other libraries add a stack that
// would hide what the program had printed just before.
func (s *Stream) keepCause(line string) {
	switch {
	case strings.HasPrefix(line, "panic: "), strings.HasPrefix(line, "fatal error: "):
		s.crash, s.wanted = []string{line}, 0
	case strings.HasPrefix(line, "Fatal Python error: "):
		s.crash, s.wanted = []string{line}, 5 // the innermost frames
	case s.crash == nil:
		if at := slices.IndexFunc(s.lines[:wordsBeforeStack+1], stackStart.MatchString); at >= 0 {
			s.crash, s.wanted = []string{line}, at
		}
	case s.wanted > 0:
		s.crash, s.wanted = append(s.crash, line), s.wanted-1
	}
}

func (s *Stream) lastTime() time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.printed
}

// last returns the last lines that were not blank, made safe for a terminal.
func (s *Stream) last() []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.endLine() // a dying program may not have finished its line
	var lines []string
	if s.crash != nil {
		lines = append(slices.Clone(s.crash), "...")
	}
	lines = append(lines, s.lines...)
	for i, line := range lines {
		lines[i] = message.Printable(line)
	}
	return lines
}
