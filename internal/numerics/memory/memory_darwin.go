package memory

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// macOS compresses and evicts other programs' pages on demand, so its count of
// free ones says little. The installed memory is the bound.
func available() Limit {
	installed, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return unlimited
	}
	var m runtime.MemStats
	runtime.ReadMemStats(&m)
	return unlimited.least(int64(installed)-int64(m.Sys-m.HeapReleased), "the machine's memory")
}
