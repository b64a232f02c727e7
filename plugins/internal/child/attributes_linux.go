package child

import "syscall"

// attributes hides the child from the terminal's Ctrl-C, and has the kernel kill
// it if the host dies.
func attributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
