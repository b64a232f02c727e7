//go:build unix && !linux

package child

import "syscall"

// attributes hides the child from the terminal's Ctrl-C.
func attributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
