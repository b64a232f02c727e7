package child

import (
	"os"
	"syscall"
)

// attributes hides the child from the console's Ctrl-C.
func attributes(_, _ bool) *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// killGroup kills p alone, since Windows cannot kill a group. A plugin behind a
// wrapper exits when its connection closes.
func killGroup(p *os.Process) { _ = p.Kill() }
