package job

import (
	"bytes"
	"crypto/tls"
	"fmt"
	"net"
	"os"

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

// endDaemon ends the launcher's daemon on this node, which is the supervisor's parent. Cut off
// from the launcher, it would wait for orders until TCP gave up. These two serve one job
// only. Slurm's daemon is left to Slurm.
func endDaemon() {
	parent := os.Getppid()
	switch name, _ := os.ReadFile(fmt.Sprintf("/proc/%d/comm", parent)); string(name) {
	case "orted\n", "hydra_pmi_proxy\n":
		_ = unix.Kill(parent, unix.SIGTERM)
	}
}
