//go:build unix && !linux

package child

import "syscall"

// attributes hides the child from the terminal's Ctrl-C.
func attributes(bool) *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }
