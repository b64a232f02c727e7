//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package output

import (
	"errors"
	"os"
	"syscall"
	"time"
)

// inUse reports whether another run holds the folder, and otherwise marks it as held.
//
// A run holds a shared lock, and the exclusive one only for a moment, to learn that it is
// alone. So a lasting exclusive lock is another program's, as in `flock DIR trustvar ...`.
// A file system that has no locks, as on many clusters, is taken to have no other user.
func inUse(folder *os.File) bool {
	lock := func(how int) bool {
		return !errors.Is(syscall.Flock(int(folder.Fd()), how|syscall.LOCK_NB), syscall.EWOULDBLOCK)
	}
	const tries, pause = 20, 10 * time.Millisecond
	for range tries {
		alone := lock(syscall.LOCK_EX)
		if lock(syscall.LOCK_SH) {
			return !alone
		}
		time.Sleep(pause)
	}
	return false
}
