// Package session lets another program, such as the Python package, have run after run done
// by one process. They exchange JSON objects, one to a line.
//
// The first line out is a greeting with the protocol's version and a private folder. Each
// [Request] is then answered by any number of "progress" and "warning" lines, and one "end".
// When the input ends, as it does if the other program dies, the run in progress is interrupted
// and the folder is removed.
//
// Arrays travel as files in the folder, or through [Pipes]. A "fetch" line asks for the raw
// doubles of a lent array on the one pipe, and an "array" line announces an .npy file on the other.
package session

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"sync"
	"time"
)

// version is that of the protocol. Adding a field to what is sent out keeps it.
const version = 2

// idleTime is how long a session waits before it gives the last run's memory back to the system.
const idleTime = time.Second

// Request is a command and its flags.
type Request struct {
	Command   string   `json:"command"`   // run, check or tune
	Directory string   `json:"directory"` // the current folder
	File      string   `json:"file"`
	Set       []string `json:"set"`
	Vary      []string `json:"vary"`
	Output    string   `json:"output"`
	Resume    bool     `json:"resume"`

	// Lent holds the shapes of arrays that stay in the caller's memory, by the paths that stand for them.
	Lent map[string][]int `json:"lent"`

	// Scratch says that Output is an empty folder which is about to be read and removed. The
	// results then need not outlast a crash, and have a page only if Page is set.
	Scratch bool `json:"scratch"`
	Page    bool `json:"page"`
}

// End is how a request ended.
type End struct {
	Code    int    `json:"code"` // the command's exit code
	Error   string `json:"error"`
	Summary string `json:"summary"`
	Written bool   `json:"written"` // Output holds this request's results
}

type greeting struct {
	Version int    `json:"version"`
	Folder  string `json:"folder"`
}

// Caller is the program at the other end. What is written to it is progress.
type Caller struct {
	mu    sync.Mutex
	out   *json.Encoder
	pipes *Pipes // or nil
}

func (c *Caller) send(kind string, value any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = c.out.Encode(map[string]any{kind: value}) // a caller that has gone has closed the input too
}

func (c *Caller) Write(p []byte) (int, error) {
	if len(p) > 0 {
		c.send("progress", string(p))
	}
	return len(p), nil
}

// Warn passes warnings on.
func (c *Caller) Warn(warnings ...string) {
	for _, warning := range warnings {
		c.send("warning", warning)
	}
}

// Serve has do answer the requests, one at a time, until they or ctx end. pipes may be nil.
func Serve(ctx context.Context, in io.Reader, out io.Writer, pipes *Pipes, do func(context.Context, Request, *Caller) End) (err error) {
	folder, err := os.MkdirTemp("", "trustvar-session-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	if err := writeCredentials(folder); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	requests := make(chan Request)
	go func() { stop(read(ctx, in, requests)) }()

	caller := &Caller{out: json.NewEncoder(out), pipes: pipes}
	caller.send("greeting", greeting{version, folder})
	idle := time.NewTimer(idleTime)
	for {
		select {
		case r := <-requests:
			caller.send("end", do(ctx, r, caller))
			idle.Reset(idleTime)
		case <-idle.C:
			debug.FreeOSMemory()
		case <-ctx.Done():
			if cause := context.Cause(ctx); errors.Is(cause, errRequest) {
				return cause
			}
			return nil
		}
	}
}

var errRequest = errors.New("the session was sent something that is not a request")

// read returns nil at the end of the input.
func read(ctx context.Context, in io.Reader, requests chan<- Request) error {
	decoder := json.NewDecoder(in)
	decoder.DisallowUnknownFields()
	for {
		var r Request
		if err := decoder.Decode(&r); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%w: %w", errRequest, err)
		}
		select {
		case requests <- r:
		case <-ctx.Done():
			return nil
		}
	}
}
