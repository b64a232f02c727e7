//go:build linux || darwin

package isolate

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// takeOutput returns standard output, and sends whatever the library prints there
// the way of standard error, which is discarded.
func takeOutput() *os.File {
	fd, err := unix.Dup(unix.Stdout)
	if err != nil || unix.Dup2(unix.Stderr, unix.Stdout) != nil {
		return os.Stdout
	}
	return os.NewFile(uintptr(fd), "replies")
}

func processorTime() time.Duration {
	var usage unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_SELF, &usage) // it fails only on bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
