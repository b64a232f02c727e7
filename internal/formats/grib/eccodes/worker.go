package eccodes

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"runtime"

	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
	"github.com/trustvar/trustvar/internal/formats/internal/source"
	"github.com/trustvar/trustvar/internal/numerics/memory"
)

func init() { isolate.Serve(&libeccodes, serve) }

// worker holds functions of eccodes.h, and the field that they are at. A status of 0 is success.
type worker struct {
	*isolate.Worker
	field  int
	handle uintptr

	open      func(context uintptr, message *byte, length int) uintptr
	release   func(handle uintptr) int32
	explain   func(status int32) string
	size      func(handle uintptr, key string, n *int) int32
	getNumber func(handle uintptr, key string, x *float64) int32
	setNumber func(handle uintptr, key string, x float64) int32
	getText   func(handle uintptr, key string, text *byte, length *int) int32
	getArray  func(handle uintptr, key string, x *float64, n *int) int32
}

func serve(process *isolate.Worker, req request) {
	w := &worker{Worker: process}
	w.Load(map[string]any{
		"codes_handle_new_from_message": &w.open, "codes_handle_delete": &w.release, "codes_get_error_message": &w.explain,
		"codes_get_size": &w.size, "codes_get_double": &w.getNumber, "codes_set_double": &w.setNumber,
		"codes_get_string": &w.getText, "codes_get_double_array": &w.getArray,
	})
	file := os.NewFile(isolate.Descriptor, "input")
	for _, f := range req.Fields {
		message := w.assemble(file, f)
		if w.field, w.handle = f.Number, w.open(0, &message[0], len(message)); w.handle == 0 {
			w.Must(fmt.Errorf("ecCodes cannot open message %d; it may lack its definition files (see `codes_info`), or %s", f.Number, isolate.Damaged))
		}
		if req.Key == "" {
			w.Send(w.header(req.Keys))
		} else {
			w.SendBlock(memory.Bytes(w.points(req.Key, req.Points)))
		}
		w.release(w.handle)
		runtime.KeepAlive(message) // the library has no copy
	}
}

func (w *worker) assemble(file *os.File, f Field) []byte {
	var length int64
	for _, part := range f.Parts {
		length += part.Length
	}
	w.Must(memory.Check(fmt.Sprint("message ", f.Number), float64(length)))
	message, at := make([]byte, length), int64(0)
	for _, part := range f.Parts {
		w.Must(source.ReadAt(file, message[at:][:part.Length], part.Offset))
		at += part.Length
	}
	if edition := message[7]; edition == 2 {
		binary.BigEndian.PutUint64(message[8:], uint64(length))
	}
	return message
}

func (w *worker) header(keys Keys) Header {
	const missingDouble, missingLong = -1e100, math.MaxInt32
	h := Header{map[string]float64{}, map[string]string{}, map[string][]float64{}}
	for _, key := range keys.Numbers {
		if x := 0.0; w.getNumber(w.handle, key, &x) == 0 && x != missingDouble && x != missingLong {
			h.Numbers[key] = x
		}
	}
	for _, key := range keys.Texts {
		var buffer [1024]byte
		if n := len(buffer); w.getText(w.handle, key, &buffer[0], &n) == 0 {
			if text, _, _ := bytes.Cut(buffer[:], []byte{0}); string(text) != "unknown" && string(text) != "~" {
				h.Texts[key] = string(text)
			}
		}
	}
	for _, key := range keys.Arrays {
		if n := 0; w.size(w.handle, key, &n) == 0 && n > 0 {
			h.Arrays[key] = w.array(key, n)
		}
	}
	return h
}

// points returns an array that must have n values.
func (w *worker) points(key string, n int) []float64 {
	// What the library puts where a bitmap or the packing has no value. Its default, 9999, can be data.
	const missing = math.MaxFloat32
	w.check(key, w.setNumber(w.handle, "missingValue", missing))
	var size int
	if w.check(key, w.size(w.handle, key, &size)); size != n {
		w.Must(fmt.Errorf("message %d has %d %s for %d points; %s", w.field, size, key, n, isolate.Damaged))
	}
	x := w.array(key, n)
	for i := range x {
		if x[i] == missing {
			x[i] = math.NaN()
		}
	}
	return x
}

func (w *worker) array(key string, n int) []float64 {
	// The library needs as much again while it unpacks.
	w.Must(memory.Check(fmt.Sprintf("decoding message %d", w.field), 16*float64(n)))
	x := make([]float64, n)
	w.check(key, w.getArray(w.handle, key, &x[0], &n))
	return x
}

func (w *worker) check(key string, status int32) {
	if status != 0 {
		w.Must(fmt.Errorf("ecCodes cannot decode the %s of message %d, and says %q; it may lack this kind of grid or packing, or %s",
			key, w.field, w.explain(status), isolate.Damaged))
	}
}
