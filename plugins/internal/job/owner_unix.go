//go:build unix

package job

import (
	"os"
	"syscall"
)

// isOwn reports whether a file belongs to this user.
func isOwn(path string) bool {
	info, err := os.Stat(path)
	return err == nil && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid()
}
