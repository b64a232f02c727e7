package child

import (
	_ "embed"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
)

//go:embed guard.sh
var guardScript string

// Guard is a shell that waits for a pipe from the host to close, which it does
// even if the host is killed, and then ends the child and its descendants. They
// cannot be left to notice for themselves: a helper knows nothing of the host,
// and Python does nothing while compiled code holds its interpreter lock.
//
// A nil Guard does nothing.
type Guard struct {
	cmd  *exec.Cmd
	pipe io.WriteCloser
	once sync.Once
}

// StartGuard returns a Guard that also removes folder, which is best made only
// afterwards. It returns nil on a system that has no shell.
func StartGuard(folder string) *Guard {
	cmd := exec.Command("/bin/sh", "-c", `eval "$SCRIPT"`, "plugin-guard", folder)
	cmd.Env = []string{"SCRIPT=" + guardScript, "PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	cmd.Dir, cmd.SysProcAttr = "/", attributes(true)
	pipe, err := cmd.StdinPipe()
	if err != nil || cmd.Start() != nil {
		return nil
	}
	return &Guard{cmd: cmd, pipe: pipe}
}

// watch names the leader of the session.
func (g *Guard) watch(pid int) {
	if g != nil {
		fmt.Fprintln(g.pipe, pid)
	}
}

// Sweep has the guard do its work now, and waits for it: three seconds at most.
func (g *Guard) Sweep() {
	if g != nil {
		g.once.Do(func() { _, _ = g.pipe.Close(), g.cmd.Wait() })
	}
}
