//go:build unix

package child

import (
	"os"
	"syscall"
)

// killGroup kills what is left of the group that p was started in, and p even if
// it has moved to another. The errors say only that nothing was left.
func killGroup(p *os.Process) {
	_ = syscall.Kill(-p.Pid, syscall.SIGKILL)
	_ = p.Kill()
}
