//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package output

import (
	"errors"
	"os"
	"syscall"
)

// alone tries for the only lock on the folder. A file system that has no locks, as
// on many clusters, is taken to have no other user.
func alone(folder *os.File) bool {
	return !errors.Is(syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}

// share does not wait, since another program may hold the folder's lock for good.
func share(folder *os.File) { _ = syscall.Flock(int(folder.Fd()), syscall.LOCK_SH|syscall.LOCK_NB) }
