// Package memory says how much more memory the process can have. Go cannot
// recover from an allocation that fails, so a large one is checked beforehand.
package memory

import (
	"errors"
	"fmt"
	"math"
	"runtime/debug"
	"sync/atomic"
)

// ErrTooLarge is wrapped by the errors of [Check].
var ErrTooLarge = errors.New("too large for memory")

// Limit is the room that is left, and what sets it.
type Limit struct {
	Bytes int64
	Cause string // such as "the limit of ulimit -d"
}

// unlimited stands where the system tells nothing. No Go heap is larger.
var unlimited = Limit{min(1<<47, math.MaxInt), "the address space"}

func (l Limit) least(bytes int64, cause string) Limit {
	if bytes < l.Bytes {
		return Limit{max(0, bytes), cause}
	}
	return l
}

// Available returns how much the process can allocate on top of what it holds.
// Swap is not counted, and memory that was allocated but never written may not be.
func Available() Limit {
	if bytes := pretended.Load(); bytes != nil {
		return Limit{*bytes, "a test"}
	}
	return available()
}

var pretended atomic.Pointer[int64]

// Pretend makes [Available] report so many bytes until restore is called. It lets
// a test show what happens when memory is short, whatever the machine has.
func Pretend(bytes int64) (restore func()) {
	pretended.Store(&bytes)
	return func() { pretended.Store(nil) }
}

// small is a request that is not worth the system calls.
const small = 4 << 20

// Check returns an error if that many more bytes cannot be had. The message
// starts with what, a singular noun phrase such as "the 9 by 9 matrix". The size
// is a float so that callers can multiply lengths without overflow.
func Check(what string, bytes float64) error {
	if bytes <= small || bytes <= float64(Available().Bytes) {
		return nil
	}
	debug.FreeOSMemory() // garbage may be all that is in the way
	l := Available()
	if bytes <= float64(l.Bytes) {
		return nil
	}
	return fmt.Errorf("%s is %w: it needs about %s, and %v", what, ErrTooLarge, Format(bytes), l)
}

// Spare reports whether there is room for storage that one can do without. As much
// again must be left for what one cannot.
func Spare(bytes float64) bool { return bytes <= small || Check("", 2*bytes) == nil }

func (l Limit) String() string {
	return fmt.Sprintf("%s leaves %s", l.Cause, Format(float64(l.Bytes)))
}

// Format writes a size to three digits in decimal units, such as "1.25 GB".
func Format(bytes float64) string {
	units := []string{"bytes", "kB", "MB", "GB", "TB", "PB", "EB"}
	for bytes >= 999.5 && len(units) > 1 {
		bytes, units = bytes/1000, units[1:]
	}
	return fmt.Sprintf("%.3g %s", bytes, units[0])
}
