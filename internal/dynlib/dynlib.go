// Package dynlib loads shared libraries at run time, without cgo.
//
// Importing it makes a Linux program depend on the system's C library and its
// loader. The build tag "static" gives a program that does not, in which [Open]
// returns an error that wraps [errors.ErrUnsupported].
package dynlib

import (
	"maps"
	"slices"
	"unsafe"
)

// Library is a loaded library, which stays so until the program ends.
type Library struct {
	handle uintptr
	name   string
}

// Open loads a library and those that it needs, and resolves all their symbols. A
// name without a slash is sought on the system's library path.
func Open(name string) (*Library, error) { return open(name, false) }

// MakeGlobal lets the libraries that are loaded later use the symbols of one that [Open] has
// returned, and of those that it needs.
func (l *Library) MakeGlobal() error {
	_, err := open(l.name, true)
	return err
}

// System returns the libraries that the program started with, such as C's.
func System() (*Library, error) { return system() }

// Address returns the address of a symbol, or 0 if there is none.
func (l *Library) Address(symbol string) uintptr { return l.address(symbol) }

// Bind makes the func variable that fn points to call the C function symbol, and
// reports whether there is one. The func's type must match the C declaration,
// with int32 for int; a string is passed as a char*.
func (l *Library) Bind(fn any, symbol string) bool {
	address := l.Address(symbol)
	if address != 0 {
		bind(fn, address)
	}
	return address != 0
}

// BindAll is [Library.Bind] for several symbols. It returns one that is missing, or "".
func (l *Library) BindAll(functions map[string]any) (missing string) {
	for _, symbol := range slices.Sorted(maps.Keys(functions)) {
		if !l.Bind(functions[symbol], symbol) {
			return symbol
		}
	}
	return ""
}

// Callback returns a C function pointer that calls fn. It is never freed. Call it
// only once a Library has been obtained.
func Callback(fn any) uintptr { return callback(fn) }

// GoString copies a C string. A nil pointer gives the empty string.
func GoString(s *byte) string {
	n := 0
	for s != nil && *(*byte)(unsafe.Add(unsafe.Pointer(s), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(s, n))
}
