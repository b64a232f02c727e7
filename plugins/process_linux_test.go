package plugins_test

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/trustvar/trustvar/internal/testkit"
	"github.com/trustvar/trustvar/internal/testkit/testenv"
	"github.com/trustvar/trustvar/plugins"
)

func init() {
	// host runs the plugin that its arguments name, until that hangs in a call.
	programs["host"] = func() {
		config := faulty("hang", "apply")
		config.Command, config.Output, config.Outputs = os.Args[3:], os.Stdout, 2
		m := testkit.Must(testkit.Must(plugins.Start(context.Background(), config)).Map())
		testkit.Must(0, m.Evaluate(context.Background(), make([]float64, 2), make([]float64, 2)))
	}
}

// shell wraps a command in a script, which runs it as "$@".
func shell(script string, command []string) []string {
	return append([]string{"sh", "-c", script, "sh"}, command...)
}

// processesIn lists the live processes whose working folder is dir.
func processesIn(dir string) (pids []int) {
	for _, link := range testkit.Must(filepath.Glob("/proc/[0-9]*/cwd")) {
		if target, _ := os.Readlink(link); target == dir {
			pids = append(pids, testkit.Must(strconv.Atoi(filepath.Base(filepath.Dir(link)))))
		}
	}
	return pids
}

// workDir returns a folder, and checks that nothing runs in it after the test.
func workDir(t *testing.T) string {
	dir := testkit.Must(filepath.EvalSymlinks(t.TempDir()))
	t.Cleanup(func() {
		testenv.Eventually(20*time.Second, func() bool { return len(processesIn(dir)) == 0 })
		for _, pid := range processesIn(dir) {
			t.Errorf("process %d was left behind", pid)
			_ = syscall.Kill(pid, syscall.SIGKILL)
		}
	})
	return dir
}

// meanwhile runs a subtest that mostly waits. Unlike one that calls Parallel, it
// does not take a core's place from another test.
func meanwhile(t *testing.T, group *sync.WaitGroup, name string, test func(*testing.T)) {
	group.Go(func() { t.Run(name, test) })
}

func TestCloseLeavesNothing(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	var group sync.WaitGroup
	defer group.Wait()
	for name, c := range map[string]struct {
		command   []string
		processes int
		stop      bool
	}{
		"plain":             {as("squares"), 1, false},
		"with a helper":     {shell(`sleep 1000 & exec "$@"`, as("squares")), 2, false},
		"lingering wrapper": {shell(`trap "" TERM; "$@"; sleep 1000`, as("squares")), 2, false},
		"stopped":           {shell(`"$@"; true`, as("squares")), 2, true},
	} {
		meanwhile(t, &group, name, func(t *testing.T) {
			dir := workDir(t)
			start(t, plugins.Config{Command: c.command, Dir: dir, Inputs: 2})
			pids := processesIn(dir)
			if len(pids) != c.processes {
				t.Errorf("%d processes run in the plugin's folder, want %d", len(pids), c.processes)
			}
			for _, pid := range pids {
				if testkit.Must(syscall.Getpgid(pid)) == syscall.Getpgrp() {
					t.Error("the plugin would receive the host's Ctrl-C")
				}
				if c.stop {
					testkit.Must(0, syscall.Kill(pid, syscall.SIGSTOP))
				}
			}
		})
	}
}

func TestDeathBehindALingeringWrapper(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	config := faulty("exit", "apply")
	config.Command, config.Dir = shell(`"$@"; sleep 1000`, config.Command), workDir(t)
	_, err := exercise(t.Context(), testkit.Must(start(t, config).Map()), 1)
	checkError(t, err, plugins.ErrFailed, "stopped answering during apply", "out of memory")
}

func TestCancelledStartLeavesNothing(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var output strings.Builder
	config := plugins.Config{Command: shell(`"$@"; true`, as("silent")), Dir: workDir(t), Output: &onPrint{f: cancel}}
	_, err := plugins.Start(ctx, config)
	checkError(t, err, context.Canceled)

	config.Command, config.Output = []string{"sh", "-c", `sleep 1000 & printf %s "$PLUGIN_UNIX_SOCKET_DIR"`}, &output
	_, err = plugins.Start(t.Context(), config)
	checkError(t, err, plugins.ErrFailed, "exit status 0")
	checkRemoved(t, output.String())
}

func checkRemoved(t *testing.T, dir string) {
	t.Helper()
	if _, err := os.Stat(dir); !filepath.IsAbs(dir) || !os.IsNotExist(err) {
		t.Errorf("the socket's folder %q: got %v, want it gone", dir, err)
	}
}

func TestKilledHostLeavesNothing(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	var group sync.WaitGroup
	defer group.Wait()
	for name, command := range map[string][]string{
		"in a call":               as("squares"),
		"not a plugin":            as("silent"),
		"behind a wrapper":        shell(`"$@"; true`, as("squares")),
		"lingering and a wrapper": shell(`"$@"; true`, as("lingering")),
		"with a deaf helper":      shell(`(trap "" TERM; sleep 1000) & exec "$@"`, as("squares")),
	} {
		meanwhile(t, &group, name, func(t *testing.T) { killHost(t, workDir(t), command) })
	}
}

// killHost kills a host whose plugin hangs, and checks that its files are removed.
func killHost(t *testing.T, dir string, command []string) {
	temp := t.TempDir()
	line := append(as("host"), command...)
	host := exec.Command(line[0], line[1:]...)
	host.Dir, host.Env = dir, append(os.Environ(), "TMPDIR="+shortAlias(t, temp))
	output := testkit.Must(host.StdoutPipe())
	testkit.Must(0, host.Start())
	said, err := bufio.NewReader(output).ReadString('\n')
	testkit.Must(0, host.Process.Kill())
	_ = host.Wait()
	if said != "waiting\n" {
		t.Errorf("the plugin said %q (%v)", said, err)
	}
	if !testenv.Eventually(20*time.Second, func() bool { return len(testkit.Must(os.ReadDir(temp))) == 0 }) {
		t.Errorf("%v was left behind", testkit.Must(os.ReadDir(temp)))
	}
}

// shortAlias returns a name for dir that leaves room for a socket's.
func shortAlias(t *testing.T, dir string) string {
	f := testkit.Must(os.Open(dir))
	t.Cleanup(func() { _ = f.Close() })
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), f.Fd())
}

func TestPluginOutlivesTheThreadThatStartedIt(t *testing.T) {
	started := make(chan *plugins.Client)
	var thread int
	go func() {
		runtime.LockOSThread() // and never unlocked, so the thread ends with the goroutine
		thread = syscall.Gettid()
		started <- testkit.Must(plugins.Start(t.Context(), plugins.Config{Command: as("squares"), Inputs: 2}))
	}()
	client := <-started
	defer func() { testkit.Must(0, client.Close()) }()
	for thread != os.Getpid() && syscall.Tgkill(os.Getpid(), thread, 0) == nil { // Go never ends the main thread
		time.Sleep(time.Millisecond)
	}
	if _, err := exercise(t.Context(), testkit.Must(client.Map()), 1); err != nil {
		t.Error(err)
	}
}

func TestSocketFolderIsPrivateAndRemoved(t *testing.T) {
	long := filepath.Join(t.TempDir(), strings.Repeat("long", 30))
	testkit.Must(0, os.Mkdir(long, 0o700))
	for _, temp := range []string{os.TempDir(), long} {
		t.Setenv("TMPDIR", temp)
		var output strings.Builder
		client := start(t, plugins.Config{
			Command: shell(`stat -c "%a %n" "$PLUGIN_UNIX_SOCKET_DIR"; exec "$@"`, as("squares")), Inputs: 2, Output: &output,
		})
		testkit.Must(0, client.Close())
		mode, dir, _ := strings.Cut(strings.TrimSpace(output.String()), " ")
		if mode != "700" {
			t.Errorf("the socket's folder has mode %s", mode)
		}
		checkRemoved(t, dir)
	}
}

func TestPlainTCPIsRefused(t *testing.T) {
	listener := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	_, err := plugins.Start(t.Context(), plugins.Config{Command: as("say", "1|1|tcp|"+listener.Addr().String()+"|grpc")})
	checkError(t, err, plugins.ErrFailed, "1|1|unix|PATH|grpc")
}

func TestRelativeCommandAndNoInput(t *testing.T) {
	t.Chdir(t.TempDir())
	testkit.Must(0, os.MkdirAll("run/bin", 0o700))
	testkit.Must(0, os.Symlink(testkit.Must(os.Executable()), "run/bin/model"))
	testkit.Must(0, os.WriteFile("typed", []byte("meant for the host"), 0o600))
	defer func(stdin *os.File) { _, os.Stdin = os.Stdin.Close(), stdin }(os.Stdin)
	os.Stdin = testkit.Must(os.Open("typed"))

	var output strings.Builder
	config := faulty("stdin", "build")
	config.Command[0], config.Dir, config.Output = "bin/model", "run", &output
	testkit.Must(0, start(t, config).Close())
	if want := "stdin: \"\"\n"; output.String() != want {
		t.Errorf("got %q, want %q", output.String(), want)
	}
}

// A wrapper holds the handshake back, so that the host seems to have stalled: for five times
// as long as the plugin's patience, or, where the plugin must give up, until it has ended.
func TestPluginWaitsForAHostThatIsAlive(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	const (
		stall     = `"$@" | { read -r line; sleep 1; echo "$line"; cat; }`
		unguarded = `line=$(TRUSTVAR_GUARDED= "$@"); echo "$line"`
	)
	for name, command := range map[string][]string{
		"Go":     as("impatient"),
		"Python": {findPython(t), "-c", "import trustvar._serve as s\ns._CONNECT_SECONDS = 0.2\nclass M:\n def apply(self, x): return x\ns.serve(M)"},
	} {
		if err := firstError(t, plugins.Config{Command: shell(stall, command), Inputs: 2}); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		err := firstError(t, plugins.Config{Command: shell(unguarded, command), Inputs: 2})
		checkError(t, err, plugins.ErrFailed, "its start")
	}
}
