package job

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"regexp"
	"strconv"

	"golang.org/x/sys/unix"
)

// limitRetransmission applies LinkTime to unacknowledged data too. Keep-alive probes are not
// sent while there is any, and TCP by itself would try for a quarter of an hour.
func limitRetransmission(conn *tls.Conn) {
	tcp, ok := conn.NetConn().(*net.TCPConn)
	if !ok {
		return
	}
	if raw, err := tcp.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) {
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_USER_TIMEOUT, int(LinkTime.Milliseconds()))
		})
	}
}

// hasMPI reports whether a process has loaded an MPI library.
func hasMPI(pid int) bool {
	maps, _ := os.ReadFile(fmt.Sprintf("/proc/%d/maps", pid))
	return bytes.Contains(maps, []byte("/libmpi"))
}

// outliveShell lets the supervisor report on its rank after the launcher has killed the shell that
// started it. Launchers kill that shell's whole process group, some by SIGKILL and with no warning.
// So the supervisor leaves the group, and has the kernel send it SIGTERM when the shell dies.
func outliveShell() {
	if unix.Prctl(unix.PR_SET_PDEATHSIG, uintptr(unix.SIGTERM), 0, 0, 0) == nil {
		_ = unix.Setpgid(0, 0)
	}
}

// parentField finds the parent's number in /proc/PID/status.
var parentField = regexp.MustCompile(`\nPPid:\s*(\d+)`)

// endDaemon ends the launcher's daemon on this node, which is the parent of the supervisor's shell.
// Cut off from the launcher, it would wait for orders until TCP gave up. These two serve one job
// only. Slurm's daemon is left to Slurm.
func endDaemon() {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", os.Getppid()))
	field := parentField.FindSubmatch(status)
	if field == nil {
		return
	}
	daemon, _ := strconv.Atoi(string(field[1]))
	switch name, _ := os.ReadFile(fmt.Sprintf("/proc/%d/comm", daemon)); string(name) {
	case "orted\n", "hydra_pmi_proxy\n":
		_ = unix.Kill(daemon, unix.SIGTERM)
	}
}
