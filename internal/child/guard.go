package child

import (
	"bufio"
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

// StartGuard makes a private folder, which must not exist, and returns a Guard that
// also removes it. The guard itself makes it, so that there is no moment at which a
// host that is killed would leave it behind. On a system that has no shell, the
// folder is made here and the Guard is nil.
func StartGuard(folder string) (*Guard, error) {
	g, made := startShell(folder)
	if made {
		return g, nil
	}
	if err := os.Mkdir(folder, 0o700); err != nil { // which says why the shell could not
		g.Sweep()
		return nil, err
	}
	return g, nil
}

func startShell(folder string) (g *Guard, made bool) {
	cmd := exec.Command("/bin/sh", "-c", `eval "$SCRIPT"`, "plugin-guard", folder)
	cmd.Env = []string{"SCRIPT=" + guardScript, "PATH=/usr/bin:/bin:" + os.Getenv("PATH")}
	cmd.Dir, cmd.SysProcAttr = "/", attributes(true, true)
	pipe, inErr := cmd.StdinPipe()
	report, outErr := cmd.StdoutPipe()
	if inErr != nil || outErr != nil || cmd.Start() != nil {
		return nil, false
	}
	answer, _ := bufio.NewReader(report).ReadString('\n') // with no answer, no folder was made
	return &Guard{cmd: cmd, pipe: pipe}, answer == "made\n"
}

// watch names the leader of the session or process group.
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
