package libnetcdf

import (
	"fmt"
	"os"

	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
)

func init() { isolate.Serve(&libnetcdf, serve) }

type worker struct {
	*isolate.Worker
	library
}

func serve(process *isolate.Worker, req request) {
	// HDF5 would refuse a file that a notebook holds open for writing, or that is on a disk
	// without locks. A file that changes between two requests is noticed by its time and size.
	_ = os.Setenv("HDF5_USE_FILE_LOCKING", "FALSE") // the name is valid
	w := &worker{Worker: process}
	w.Load(w.symbols())
	var root int32
	w.check(w.open(fmt.Sprint("/dev/fd/", isolate.Descriptor), 0, &root))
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
	w.Send(vars)
}

// check fails unless a status of the library is success.
func (w *worker) check(status int32) {
	const outOfMemory, notBuilt, filterFailed, noFilter = -61, -128, -132, -136
	cure := isolate.Damaged
	switch status {
	case 0:
		return
	case outOfMemory:
		cure = "allow more memory, or write the file with smaller chunks"
	case notBuilt, filterFailed, noFilter:
		cure = "this libnetcdf may lack the file's compression filter; set HDF5_PLUGIN_PATH, or " + libnetcdf.Convert
	}
	w.Must(fmt.Errorf("libnetcdf says %q; %s", w.strerror(status), cure))
}
