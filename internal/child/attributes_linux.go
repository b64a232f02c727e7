package child

import "syscall"

// attributes gives the child a session, which hides it from the terminal's
// Ctrl-C and marks its descendants. Without a guard, the kernel kills it if the
// host dies; with one it must not, since a launcher needs time to clean up.
func attributes(guarded bool) *syscall.SysProcAttr {
	if guarded {
		return &syscall.SysProcAttr{Setsid: true}
	}
	return &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
}
