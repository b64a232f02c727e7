// Package panics turns a panic into an error that says where it happened.
package panics

import (
	"fmt"
	"path"
	"runtime"
	"strings"
)

// Error is a panic that was recovered. To pass one to another goroutine, panic with it there.
type Error struct {
	Value any
	Place string // the innermost calls, outside the runtime
}

func (e *Error) Error() string { return fmt.Sprintf("internal error: %v (in %s)", e.Value, e.Place) }

// Catch calls f, and returns its error or an [*Error] if it panics.
func Catch(f func() error) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case *Error:
			err = value
		default:
			err = &Error{value, place()}
		}
	}()
	return f()
}

// place must be called by the deferred function, while the stack still holds the panic's frames.
func place() string {
	const shown = 3
	counters := make([]uintptr, 64)
	frames := runtime.CallersFrames(counters[:runtime.Callers(3, counters)])
	var calls []string
	for more := true; more && len(calls) < shown; {
		var f runtime.Frame
		if f, more = frames.Next(); !strings.HasPrefix(f.Function, "runtime.") {
			calls = append(calls, fmt.Sprintf("%s/%s:%d", path.Base(path.Dir(f.File)), path.Base(f.File), f.Line))
		}
	}
	return strings.Join(calls, ", from ")
}
