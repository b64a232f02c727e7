// Package shm shares memory between a host and its plugin.
//
// A region is a file without a name, so the kernel frees it with the last process
// that holds it, however that ends. The plugin opens it by its path under the
// host's /proc entry. That needs no inherited descriptor, which mpirun and some
// wrappers would close, and the kernel allows it to the host's user only.
package shm

import (
	"bytes"
	"fmt"
	"unsafe"

	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// Header is the room for the token. It keeps the doubles on a cache line's edge.
const Header = 64

// Region is mapped memory. A nil Region is empty.
type Region struct {
	// Memory tells another process how to open the region.
	Memory *pluginv1.Memory

	data    []byte
	release func()
}

// Is reports whether m describes this region.
func (r *Region) Is(m *pluginv1.Memory) bool {
	return r != nil && bytes.Equal(r.Memory.GetToken(), m.GetToken())
}

// Size returns the number of bytes.
func (r *Region) Size() int64 {
	if r == nil {
		return 0
	}
	return int64(len(r.data))
}

// Doubles returns n doubles from a byte offset on. They are valid until Close.
func (r *Region) Doubles(offset int64, n int) ([]float64, error) {
	if offset < Header || offset%8 != 0 || offset > r.Size() || n < 0 || int64(n) > (r.Size()-offset)/8 {
		return nil, fmt.Errorf("shared memory of %d bytes has no %d doubles at byte %d", r.Size(), n, offset)
	}
	if n == 0 {
		return nil, nil
	}
	return unsafe.Slice((*float64)(unsafe.Pointer(&r.data[offset])), n), nil
}

// Close unmaps the region.
func (r *Region) Close() {
	if r != nil && r.data != nil {
		r.release()
		r.data = nil
	}
}
