package libnetcdf

import (
	"encoding/gob"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	workerArgument = "--trustvar-netcdf4-worker"
	// workerFile is the first of a command's ExtraFiles.
	workerFile = "/dev/fd/3"
)

// Go keeps initialisation on one thread, which suits the library.
func init() {
	if len(os.Args) == 2 && os.Args[1] == workerArgument {
		serve()
		os.Exit(0)
	}
}

// worker serves one request. Any failure ends the process, which is also what
// frees the library's memory and closes the file.
type worker struct {
	*library
	out     *os.File
	replies *gob.Encoder
	sending sync.Mutex
	since   atomic.Int64 // the processor time at the last reply
}

func serve() {
	w := &worker{out: takeOutput()}
	w.replies = gob.NewEncoder(w.out)
	var req request
	w.must(gob.NewDecoder(os.Stdin).Decode(&req))
	go w.watch(req.Patience)
	var err error
	w.library, err = load(req.Libraries)
	w.must(err)
	var root int32
	w.check(w.open(workerFile, 0, &root))
	if req.Variable != "" {
		w.sendBlock(root, req)
		return
	}
	const global = -1 // NC_GLOBAL
	var attrs int32
	w.check(w.fileAttrs(root, &attrs))
	vars := []Variable{{Attrs: w.attributes(root, global, attrs)}}
	dims := map[int32]string{}
	w.walk(root, "", func(group int32, prefix string) {
		for _, id := range w.list(func(n, ids *int32) int32 { return w.dimIDs(group, n, ids, 0) }) {
			dims[id] = prefix + w.name(func(name *byte) int32 { return w.dim(group, id, name, nil) })
		}
		for _, id := range w.variableIDs(group) {
			vars = append(vars, w.describe(group, id, prefix, dims))
		}
	})
	w.send(reply{Variables: vars}, nil)
}

func (w *worker) send(r reply, block []byte) {
	w.sending.Lock()
	err := w.replies.Encode(r)
	if err == nil {
		_, err = w.out.Write(block)
	}
	if err != nil || r.Failure != "" {
		os.Exit(1)
	}
	w.since.Store(int64(processorTime()))
	w.sending.Unlock()
}

func (w *worker) must(err error) {
	if err != nil {
		w.send(reply{Failure: err.Error()}, nil)
	}
}

// check fails unless a status of the library is success.
func (w *worker) check(status int32) {
	const outOfMemory, notBuilt, filterFailed, noFilter = -61, -128, -132, -136
	cure := damaged
	switch status {
	case 0:
		return
	case outOfMemory:
		cure = "allow more memory, or write the file with smaller chunks"
	case notBuilt, filterFailed, noFilter:
		cure = "this libnetcdf may lack the file's compression filter; set HDF5_PLUGIN_PATH, or " + convert
	}
	w.must(fmt.Errorf("libnetcdf says %q; %s", w.strerror(status), cure))
}

// watch ends a library that loops. It counts processor time, since a slow disk
// is no fault of the file's.
func (w *worker) watch(patience time.Duration) {
	for range time.Tick(patience / 10) {
		if processorTime()-time.Duration(w.since.Load()) > patience {
			w.must(fmt.Errorf("libnetcdf made no progress in %v of processor time; %s", patience, damaged))
		}
	}
}
