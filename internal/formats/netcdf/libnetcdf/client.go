// Package libnetcdf reads NetCDF-4 files through the system's library.
//
// The library is not thread-safe, takes some names for URLs, writes to standard
// error, and may crash or loop on a damaged file. So each request is served by a
// new copy of this program, which is handed an open file and never a name. The
// copy does its work while this package is initialised, and never reaches main.
package libnetcdf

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

// Codes of the types that callers must tell apart, as in netcdf.h. Those below
// TypeString are the classic formats' codes, and those above it are user-defined.
const (
	TypeChar   = 2
	TypeString = 12
)

// Variable describes a variable. Names are paths from the root group, without
// the first slash. An enumeration is given as its integer type.
type Variable struct {
	Name  string
	Type  int
	Dims  []string
	Shape []int
	Attrs []Attribute
}

// Attribute holds numbers in little-endian order, or text as TypeChar.
type Attribute struct {
	Name string
	Type int
	Raw  []byte
}

// request asks for a block of a variable or, without one, for the list of them.
type request struct {
	Libraries    []string
	Patience     time.Duration
	Variable     string
	Start, Count []int
}

// reply is a failure, the list of variables, or the size of the raw block that follows it.
type reply struct {
	Failure   string
	Variables []Variable
	Bytes     int64
}

const (
	convert = "convert the file to classic NetCDF with `nccopy -k cdf5 IN.nc OUT.nc` (flatten groups first: `ncks -G : IN.nc FLAT.nc`)"
	damaged = "the file is probably truncated or damaged, so copy or write it again"
)

// patience is the processor time that one step may take on a small file.
var patience = 10 * time.Second

// Variables lists the variables of all groups. The first has no name, and holds the file's own attributes.
func Variables(file *os.File) ([]Variable, error) {
	var vars []Variable
	err := ask(file, request{}, func(s *session) error {
		r, err := s.next()
		vars = r.Variables
		return err
	})
	return vars, err
}

// Read calls use with a stream of the block of a variable that starts at start
// and has the lengths count: its stored values, little-endian and row-major.
// Each string ends in a zero byte.
func Read(file *os.File, variable string, start, count []int, use func(io.Reader) error) error {
	return ask(file, request{Variable: variable, Start: start, Count: count}, func(s *session) error { return use(s) })
}

func ask(file *os.File, req request, use func(*session) error) error {
	if _, err := dynlib.System(); err != nil {
		return fmt.Errorf("NetCDF-4 needs libnetcdf, but %w; or %s", err, convert)
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	// A large file may have many thousands of variables, or very large chunks.
	req.Libraries, req.Patience = libraries(), patience*time.Duration(min(1+info.Size()>>24, 12))
	cmd, out, err := start(file, req)
	if err != nil {
		return fmt.Errorf("starting a process to read NetCDF-4: %w", err)
	}
	s := &session{r: bufio.NewReader(out)}
	s.replies = gob.NewDecoder(s.r)
	err = use(s)
	_ = cmd.Process.Kill() // it has nothing to save, and may have ended already
	_ = cmd.Wait()         // the replies tell whether it succeeded
	if s.broken {
		return fmt.Errorf("libnetcdf crashed or ran out of memory (%v); %s", cmd.ProcessState, damaged)
	}
	return err
}

func start(file *os.File, req request) (*exec.Cmd, io.Reader, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, nil, err
	}
	var in bytes.Buffer
	if err := gob.NewEncoder(&in).Encode(req); err != nil {
		return nil, nil, err
	}
	cmd := exec.Command(self, workerArgument)
	cmd.Stdin, cmd.ExtraFiles = &in, []*os.File{file}
	cmd.Env = append(os.Environ(), "GOTRACEBACK=none") // no core file
	out, err := cmd.StdoutPipe()
	if err != nil {
		return nil, nil, err
	}
	return cmd, out, cmd.Start()
}

// session reads a worker's replies.
type session struct {
	r       *bufio.Reader
	replies *gob.Decoder
	left    int64 // of the current block
	broken  bool  // the worker ended without saying why
}

func (s *session) next() (r reply, err error) {
	if err := s.replies.Decode(&r); err != nil {
		s.broken = true
		return r, err
	}
	if r.Failure != "" {
		return r, errors.New(r.Failure)
	}
	return r, nil
}

func (s *session) Read(b []byte) (int, error) {
	if s.left == 0 {
		r, err := s.next()
		if err != nil {
			return 0, err
		}
		s.left = r.Bytes
	}
	n, err := s.r.Read(b[:min(int64(len(b)), s.left)])
	s.left -= int64(n)
	s.broken = err != nil
	return n, err
}
