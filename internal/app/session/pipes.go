package session

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

// Pipes carry arrays from and to the caller. A pipe copies an array once, and a file takes
// the time of three or four copies.
type Pipes struct {
	mu      sync.Mutex // held for one whole array
	in, out *os.File
}

// InheritPipes takes over two descriptors that the caller has passed to this process.
func InheritPipes(in, out int) *Pipes { return &Pipes{in: inherit(in), out: inherit(out)} }

// Lent returns the request's lent arrays as files, by their paths.
func (c *Caller) Lent(r Request) map[string]formats.File {
	files := map[string]formats.File{}
	for path, shape := range r.Lent {
		files[path] = lent{c, path, shape}
	}
	return files
}

// lent is an array of doubles in the caller's memory. Like a file, it is fetched whenever it is read.
type lent struct {
	caller *Caller
	path   string
	shape  []int
}

func (lent) Names() []string { return nil }

func (l lent) Read(name string, at map[string]int) (formats.Array, error) {
	if err := formats.CheckUnnamed(".npy", name, at); err != nil {
		return formats.Array{}, fmt.Errorf("%s: %w", l.path, err)
	}
	data, err := formats.Allocate(l.shape)
	if err == nil {
		pipes := l.caller.pipes
		pipes.mu.Lock()
		defer pipes.mu.Unlock()
		l.caller.send("fetch", l.path)
		_, err = io.ReadFull(pipes.in, memory.Bytes(data))
	}
	if err != nil {
		return formats.Array{}, fmt.Errorf("%s: %w", l.path, err)
	}
	return formats.Array{Shape: l.shape, Data: data}, nil
}

// HasPipes reports whether [Caller.Send] can be used.
func (c *Caller) HasPipes() bool { return c.pipes != nil }

// Send passes the caller the .npy file that write makes. If that fails, it closes the pipe,
// so that the caller does not wait for the rest.
func (c *Caller) Send(name string, write func(io.Writer) error) (err error) {
	c.pipes.mu.Lock()
	defer c.pipes.mu.Unlock()
	whole := false
	defer func() { // after a panic too
		if !whole {
			err = errors.Join(err, c.pipes.out.Close())
		}
	}()
	c.send("array", name)
	err = write(pipeWriter{c.pipes.out})
	whole = err == nil
	return err
}
