//go:build unix && !linux

package child

import "syscall"

// attributes hides the child from the terminal's Ctrl-C.
func attributes(_, session bool) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setsid: session, Setpgid: !session}
}
