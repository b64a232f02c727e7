package isolate

import (
	"encoding/gob"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// Descriptor is that of the file in a worker: the first of a command's ExtraFiles.
const Descriptor = 3

// Worker serves one request. Any failure ends the process, which is also what
// frees the library's memory and closes the file.
type Worker struct {
	library *Library
	out     *os.File
	replies *gob.Encoder
	sending sync.Mutex
	since   atomic.Int64 // the processor time at the last reply
}

// Serve returns at once unless this process is l's worker, which it ends after answering.
// Call it from init: Go keeps initialisation on one thread, which suits the libraries.
func Serve[Request any](l *Library, answer func(*Worker, Request)) {
	if len(os.Args) != 2 || os.Args[1] != l.argument() {
		return
	}
	w := &Worker{library: l, out: takeOutput()}
	w.replies = gob.NewEncoder(w.out)
	var patience time.Duration
	var request Request
	in := gob.NewDecoder(os.Stdin)
	w.Must(in.Decode(&patience))
	w.Must(in.Decode(&request))
	go w.watch(patience)
	answer(w, request)
	os.Exit(0)
}

// Load loads the library. Each entry is a symbol, and points to the func variable that is to call it.
func (w *Worker) Load(functions map[string]any) { w.Must(w.library.load(functions)) }

// Send replies with a value.
func (w *Worker) Send(value any) { w.send(frame{}, func() error { return w.replies.Encode(value) }) }

// SendBlock replies with raw bytes.
func (w *Worker) SendBlock(block []byte) {
	w.send(frame{Bytes: int64(len(block))}, func() error {
		_, err := w.out.Write(block)
		return err
	})
}

// Must replies with an error, if there is one, and ends the process.
func (w *Worker) Must(err error) {
	if err != nil {
		w.send(frame{Failure: err.Error()}, func() error { return err })
	}
}

func (w *Worker) send(f frame, rest func() error) {
	w.sending.Lock()
	if w.replies.Encode(f) != nil || rest() != nil {
		os.Exit(1)
	}
	w.since.Store(int64(processorTime()))
	w.sending.Unlock()
}

// watch ends a library that loops. It counts processor time, since a slow disk
// is no fault of the file's.
func (w *Worker) watch(patience time.Duration) {
	for range time.Tick(patience / 10) {
		if processorTime()-time.Duration(w.since.Load()) > patience {
			w.Must(fmt.Errorf("%s made no progress in %v of processor time; %s", w.library.Name, patience, Damaged))
		}
	}
}
