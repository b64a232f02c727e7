//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package output

import "os"

// alone takes no lock: Windows refuses to remove a file that is being written.
func alone(*os.File) bool { return true }

func share(*os.File) {}
