package plugins_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
)

// regions returns the paths of the shared memory that this process holds open.
func regions() (paths []string) {
	for _, link := range testkit.Must(filepath.Glob(testkit.Must(filepath.EvalSymlinks("/proc/self")) + "/fd/*")) {
		if target, _ := os.Readlink(link); strings.HasPrefix(target, "/memfd:trustvar") {
			paths = append(paths, link)
		}
	}
	return paths
}

func TestTheHostHoldsOneRegionAtATime(t *testing.T) {
	check := func(want int) {
		t.Helper()
		if mapped := strings.Count(string(testkit.Must(os.ReadFile("/proc/self/maps"))), "memfd:trustvar"); mapped != want || len(regions()) != want {
			t.Errorf("%d regions are mapped and %d open, want %d", mapped, len(regions()), want)
		}
	}
	client := start(t, plugins.Config{Command: as("squares"), Inputs: 1000, MaxRestarts: 1})
	checkSquares(t, testkit.Must(client.Map())) // whose windows need larger regions
	kill(client.Pid())
	checkSquares(t, testkit.Must(client.Map()))
	check(1)
	if err := os.Truncate(regions()[0], 0); err == nil {
		t.Error("a plugin could shorten the region")
	}
	testkit.Must(0, client.Close())
	check(0)
}

func TestAPluginInAContainerGetsMessages(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	contained := []string{"unshare", "--pid", "--fork", "--mount-proc"}
	if err := exec.Command(contained[0], append(contained[1:], "true")...).Run(); err != nil {
		t.Skipf("cannot make a PID namespace: %v", err)
	}
	for _, config := range []plugins.Config{{Command: as("squares"), Inputs: 3}, python(t, "Squares", 3)} {
		config.Command = append(contained, config.Command...)
		client := start(t, config)
		if checkSquares(t, testkit.Must(client.Map())); client.SharesMemory() {
			t.Error("it claims to share memory with a process that it cannot see")
		}
	}
}

func TestOtherUsersAreKeptOut(t *testing.T) {
	testenv.Slow(t)
	if os.Getuid() != 0 {
		t.Skip("only root can act as another user")
	}
	defer syscall.Umask(syscall.Umask(0))
	// reaches reports whether a user passes the kernel's checks for a path.
	reaches := func(uid uint32, path string) bool {
		cmd := exec.Command("sh", "-c", `test -r "$0" || test -w "$0"`, path)
		cmd.Dir, cmd.SysProcAttr = "/", &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: uid, Gid: uid}}
		return cmd.Run() == nil
	}
	const nobody = 65534
	if !reaches(nobody, "/") {
		t.Skip("cannot act as another user")
	}
	checkPrivate := func(path string) {
		if !reaches(0, path) || reaches(nobody, path) {
			t.Errorf("%s: its owner reaches it: %v; another user: %v", path, reaches(0, path), reaches(nobody, path))
		}
	}

	for _, config := range []plugins.Config{{Command: as("squares"), Inputs: 3}, python(t, "Squares", 3)} {
		// The socket goes once the host connects, so hold up the handshake.
		gate := filepath.Join(t.TempDir(), "gate")
		const script = `"$@" | { read -r line; echo "$line" | cut -d"|" -f4 >&2; until [ -e gate ]; do sleep 0.01; done; echo "$line"; cat; }`
		var socket string
		config.Command, config.Dir, config.StartTimeout = shell(script, config.Command), filepath.Dir(gate), time.Minute
		config.Output = writerFunc(func(b []byte) {
			if socket == "" {
				socket = strings.TrimSpace(string(b))
				checkPrivate(socket)
				testkit.Must(0, os.WriteFile(gate, nil, 0o600))
			}
		})
		client := start(t, config)
		checkPrivate(regions()[0])
		testkit.Must(0, client.Close())
		checkRemoved(t, socket)
	}
}

func TestSupervisionBehindAWrapper(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for _, c := range []struct{ fault, in string }{{"kill", "build"}, {"kill", "tangent"}, {"hang", "adjoint"}} {
		t.Run(c.fault+" in "+c.in, func(t *testing.T) {
			t.Parallel()
			config := faulty(c.fault+" once", c.in)
			config.Command, config.Dir = shell(`sleep 1000 & "$@"; exit $?`, config.Command), workDir(t)
			config.MaxRestarts = 1
			if c.fault == "hang" {
				config.CallTimeout = time.Second
			}
			client := start(t, config)
			checkSquares(t, testkit.Must(client.Map()))
			if running := processesIn(config.Dir); client.Restarts() != 1 || len(running) != 3 {
				t.Errorf("after %d restarts, %d processes run; want 1 and 3", client.Restarts(), len(running))
			}
		})
	}
}
