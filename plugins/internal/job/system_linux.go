package job

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"io"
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

// holdPMI puts the supervisor between the rank and the launcher, on the socket by which MPICH's ranks
// talk to it. The rank then never sees the launcher hang up. If it did, MPI_Abort would return, and
// the model would go on: MPICH counts on the launcher to have killed the rank by then.
func holdPMI() error {
	fd, err := strconv.Atoi(os.Getenv("PMI_FD"))
	if err != nil || !isInherited(fd) {
		return nil //nolint:nilerr // this launcher has no such socket
	}
	own, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return err
	}
	launcher, rank := os.NewFile(uintptr(own), "launcher"), os.NewFile(uintptr(pair[0]), "rank")
	go func() { _, _ = io.Copy(rank, launcher) }()
	go func() {
		_, _ = io.Copy(launcher, rank)
		_, _ = io.Copy(io.Discard, rank) // which keeps it open
	}()
	return unix.Dup3(pair[1], fd, 0)
}

// isInherited tells a descriptor that the launcher has passed on from one that is closed or is Go's own.
func isInherited(fd int) bool {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
	return err == nil && flags&unix.FD_CLOEXEC == 0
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
