package testenv

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// Cluster is two hosts made from Linux namespaces and joined by a veth pair. They can reach
// nothing but each other, and several clusters can exist at once.
//
// Each host has its own name, Temp and /dev/shm. All other files are on both, as installed
// programs would be. B cannot see A's processes, and numbers its own differently.
type Cluster struct {
	// A is where a test runs trustvar and the launcher. B is the other node.
	A, B *Host

	// Shared is an empty folder that both hosts see.
	Shared string

	// Temp is TMPDIR on both hosts. Each has its own folder under this one name.
	Temp string

	// Agent stands in for ssh. On A, `Agent node2 COMMAND` runs a shell command on B, in a new
	// session, with only TMPDIR and a PATH that ends in Temp/bin. It fails while the link is cut.
	Agent string

	t       testing.TB
	cutMark string // a file that exists while the link is cut
}

// Host is one machine of a Cluster.
type Host struct {
	Name, Address string

	cluster *Cluster
	holder  int    // the process that keeps the namespaces alive
	network string // the network namespace, as /proc names it
	enter   []string
}

// Process is a process on a Host. PID is the number by which the test knows it.
type Process struct {
	PID     int
	Command string
}

// bootScript sets a host up, and holds its namespaces until the test ends, however it ends.
// On B the shell is process 1, and reaps orphans while it waits for cat.
const bootScript = `hostname "$1"
mount -t tmpfs tmpfs "$2/tmp"
mount -t tmpfs tmpfs /dev/shm
mount --bind "$2/hosts" /etc/hosts
mount -t sysfs sysfs /sys
ip link set lo up
echo up
cat
exit`

// TwoHosts makes a Cluster that lasts as long as the test. It needs Linux and root.
func TwoHosts(t testing.TB) *Cluster {
	t.Helper()
	Slow(t)
	if runtime.GOOS != "linux" || os.Getuid() != 0 {
		Missing(t, "root on Linux, to make network namespaces")
	}
	for _, name := range []string{"ip", "unshare", "nsenter", "setsid", "hostname", "mount"} {
		Program(t, name)
	}
	if output, err := exec.Command("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc",
		"ip", "link", "add", "type", "veth").CombinedOutput(); err != nil {
		Missing(t, "the right to make network namespaces and a veth pair: "+string(output))
	}
	dir, err := os.MkdirTemp("/tmp", "hosts") //nolint:usetesting // t.TempDir is too long for a socket
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	c := &Cluster{t: t, Shared: dir + "/shared", Temp: dir + "/tmp", Agent: dir + "/ssh", cutMark: dir + "/cut"}
	c.A = &Host{Name: "node1", Address: "10.77.0.1", cluster: c}
	c.B = &Host{Name: "node2", Address: "10.77.0.2", cluster: c}
	c.must(os.Mkdir(c.Shared, 0o755))
	c.must(os.Mkdir(c.Temp, 0o755))
	c.must(os.WriteFile(dir+"/hosts", []byte("127.0.0.1 localhost\n10.77.0.1 node1\n10.77.0.2 node2\n"), 0o644))
	c.A.boot(dir, false)
	c.B.boot(dir, true)

	c.A.run("ip", "link", "add", "eth0", "type", "veth", "peer", "name", "eth0", "netns", strconv.Itoa(c.B.holder))
	for _, h := range []*Host{c.A, c.B} {
		h.run("sh", "-ec", "ip address add "+h.Address+"/24 dev eth0; ip link set eth0 up")
	}
	// The kernel may take a second to mark the link as up, and until then MPICH passes it over.
	for _, h := range []*Host{c.A, c.B} {
		h.run("timeout", "30", "sh", "-c", "until grep -qx up /sys/class/net/eth0/operstate; do sleep 0.02; done")
	}
	c.must(os.WriteFile(c.Agent, fmt.Appendf(nil, `#!/bin/sh
while [ "${1#-}" != "$1" ]; do shift; done
if [ "$1" != node2 ] || [ -e %s ]; then
	echo "ssh: connect to host $1: No route to host" >&2
	exit 255
fi
shift
exec setsid --fork --wait %s env -i PATH=/usr/bin:/bin:%[3]s/bin TMPDIR=%[3]s sh -c "$*"
`, c.cutMark, strings.Join(c.B.enter, " "), c.Temp), 0o755))
	return c
}

func (h *Host) boot(dir string, ownProcesses bool) {
	c := h.cluster
	spaces := []string{"--net", "--uts", "--ipc", "--mount"}
	flags := spaces
	if ownProcesses {
		flags = append(flags, "--pid", "--fork", "--mount-proc")
	}
	cmd := exec.Command("unshare", append(flags, "sh", "-ec", bootScript, "boot", h.Name, dir)...)
	var complaint strings.Builder
	cmd.Stderr = &complaint
	hold, err := cmd.StdinPipe()
	c.must(err)
	report, err := cmd.StdoutPipe()
	c.must(err)
	c.must(cmd.Start())
	if line, _ := bufio.NewReader(report).ReadString('\n'); line != "up\n" {
		c.t.Fatalf("%s did not start (%v): %s", h.Name, cmd.Wait(), &complaint)
	}
	h.holder = cmd.Process.Pid
	h.network, err = os.Readlink(fmt.Sprintf("/proc/%d/ns/net", h.holder))
	c.must(err)
	h.enter = append([]string{Program(c.t, "nsenter"), "--target", strconv.Itoa(h.holder)}, spaces...)
	if ownProcesses {
		h.enter = append(h.enter, fmt.Sprintf("--pid=/proc/%d/ns/pid_for_children", h.holder))
	}
	c.t.Cleanup(func() {
		for _, p := range h.Processes() {
			p.Kill()
		}
		_, _ = hold.Close(), cmd.Wait()
	})
}

func (c *Cluster) must(err error) {
	c.t.Helper()
	if err != nil {
		c.t.Fatal(err)
	}
}

// Enter returns the start of a command that runs a program on the host, in the folder dir. On A
// the program takes over the command's process, so a signal to the one is a signal to the other.
func (h *Host) Enter(dir string) []string {
	return append(slices.Clip(h.enter), "env", "--chdir="+dir, "TMPDIR="+h.cluster.Temp)
}

// Command returns a command that runs on the host, in the shared folder.
func (h *Host) Command(command ...string) *exec.Cmd {
	words := append(h.Enter(h.cluster.Shared), command...)
	return exec.Command(words[0], words[1:]...)
}

func (h *Host) run(command ...string) string {
	h.cluster.t.Helper()
	output, err := h.Command(command...).CombinedOutput()
	if err != nil {
		h.cluster.t.Fatalf("%q on %s: %v\n%s", command, h.Name, err, output)
	}
	return string(output)
}

// MPIRun returns the start of a command, to be run on A, that has Open MPI run a program with
// one rank on each of the given hosts, in that order. A host may be given more than once.
func (c *Cluster) MPIRun(ranks ...*Host) []string {
	file, err := os.CreateTemp(filepath.Dir(c.Agent), "ranks")
	c.must(err)
	for _, h := range ranks {
		fmt.Fprintln(file, h.Name)
	}
	c.must(file.Close())
	return []string{
		Program(c.t, "mpirun.openmpi"), "--allow-run-as-root", "--bind-to", "none", "--mca", "mpi_yield_when_idle", "1",
		"--mca", "plm_rsh_agent", c.Agent, "--mca", "pml", "ob1", "--mca", "btl", "self,tcp", "--mca", "rmaps", "seq",
		"--hostfile", file.Name(), "-n", strconv.Itoa(len(ranks)),
	}
}

// MPICHRun is MPIRun for MPICH.
func (c *Cluster) MPICHRun(ranks ...*Host) []string {
	names := make([]string, len(ranks))
	for i, h := range ranks {
		names[i] = h.Name
	}
	return []string{
		Program(c.t, "mpirun.mpich"), "-launcher", "ssh", "-launcher-exec", c.Agent, "-genv", "UCX_TLS", "tcp,self",
		"-hosts", strings.Join(names, ","), "-n", strconv.Itoa(len(ranks)),
	}
}

// Cut makes every packet between the hosts vanish, with no error to the sender.
func (c *Cluster) Cut() {
	c.must(os.WriteFile(c.cutMark, nil, 0o644))
	const nobody = "02:00:00:00:00:99" // a hardware address that neither host has
	c.A.run("ip", "neighbour", "replace", c.B.Address, "lladdr", nobody, "dev", "eth0")
	c.B.run("ip", "neighbour", "replace", c.A.Address, "lladdr", nobody, "dev", "eth0")
}

// Mend undoes Cut.
func (c *Cluster) Mend() {
	c.A.run("ip", "neighbour", "delete", c.B.Address, "dev", "eth0")
	c.B.run("ip", "neighbour", "delete", c.A.Address, "dev", "eth0")
	c.must(os.Remove(c.cutMark))
}

// Processes lists what is running on the host, other than the processes that make it a host.
func (h *Host) Processes() (all []Process) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid, err := strconv.Atoi(entry.Name())
		dir := "/proc/" + entry.Name()
		if network, _ := os.Readlink(dir + "/ns/net"); err != nil || network != h.network {
			continue
		}
		words, _ := os.ReadFile(dir + "/cmdline")
		command := strings.TrimSpace(strings.ReplaceAll(string(words), "\x00", " "))
		if command != "" && command != "cat" && !strings.Contains(command, bootScript) {
			all = append(all, Process{pid, command})
		}
	}
	return all
}

// Kill sends SIGKILL.
func (p Process) Kill() {
	if process, err := os.FindProcess(p.PID); err == nil {
		_ = process.Kill() // it may have ended by itself
	}
}

// CheckIdle fails the test unless both hosts are without processes within the given time.
func (c *Cluster) CheckIdle(patience time.Duration) {
	c.t.Helper()
	var a, b []Process
	if !Eventually(patience, func() bool {
		a, b = c.A.Processes(), c.B.Processes()
		return len(a)+len(b) == 0
	}) {
		c.t.Errorf("left on %s: %v\nleft on %s: %v", c.A.Name, a, c.B.Name, b)
	}
}
