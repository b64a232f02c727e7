//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package output

import "os"

// inUse cannot tell, since folders have no locks here. Windows at least refuses
// to remove a file that is being written.
func inUse(*os.File) bool { return false }
