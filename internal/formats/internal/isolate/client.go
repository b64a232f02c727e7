package isolate

import (
	"bufio"
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/trustvar/trustvar/internal/dynlib"
)

// frame comes before each reply: a failure, or else the size of the raw block that
// follows it, which is 0 if a value follows.
type frame struct {
	Failure string
	Bytes   int64
}

// Ask starts a worker on a file and a request, and calls use to read its replies.
func (l *Library) Ask(file *os.File, request any, use func(*Session) error) error {
	if _, err := dynlib.System(); err != nil {
		return fmt.Errorf("%s needs %s, but %w; or %s", l.Format, l.Name, err, l.Convert)
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	// A large file may have many thousands of variables, or very large chunks.
	cmd, out, err := l.start(file, l.Patience*time.Duration(min(1+info.Size()>>24, 12)), request)
	if err != nil {
		return fmt.Errorf("starting a process to read %s: %w", l.Format, err)
	}
	s := &Session{r: bufio.NewReader(out)}
	s.replies = gob.NewDecoder(s.r)
	err = use(s)
	_ = cmd.Process.Kill() // it has nothing to save, and may have ended already
	_ = cmd.Wait()         // the replies tell whether it succeeded
	if s.broken {
		return fmt.Errorf("%s crashed or ran out of memory (%v); %s", l.Name, cmd.ProcessState, Damaged)
	}
	return err
}

func (l *Library) start(file *os.File, patience time.Duration, request any) (*exec.Cmd, io.Reader, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	var in bytes.Buffer
	e := gob.NewEncoder(&in)
	if err := errors.Join(e.Encode(patience), e.Encode(request)); err != nil {
		return nil, nil, err
	}
	cmd := exec.Command(self, l.argument())
	cmd.Stdin, cmd.ExtraFiles = &in, []*os.File{file}
	cmd.Env = append(os.Environ(), "GOTRACEBACK=none") // no core file
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	return cmd, out, cmd.Start()
}

// Session reads a worker's replies.
type Session struct {
	r       *bufio.Reader
	replies *gob.Decoder
	left    int64 // of the current block
	broken  bool  // the worker ended without saying why
}

func (s *Session) decode(value any) error {
	err := s.replies.Decode(value)
	s.broken = err != nil
	return err
}

func (s *Session) next() error {
	var f frame
	if err := s.decode(&f); err != nil {
		return err
	}
	if s.left = f.Bytes; f.Failure != "" {
		return errors.New(f.Failure)
	}
	return nil
}

// Receive reads a value that the worker gave to Send.
func (s *Session) Receive(value any) error {
	if err := s.next(); err != nil {
		return err
	}
	return s.decode(value)
}

// Read reads the blocks that the worker gave to SendBlock, as one stream.
func (s *Session) Read(b []byte) (int, error) {
	if s.left == 0 {
		if err := s.next(); err != nil {
			return 0, err
		}
	}
	n, err := s.r.Read(b[:min(int64(len(b)), s.left)])
	s.left -= int64(n)
	s.broken = err != nil
	return n, err
}
