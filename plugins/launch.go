package plugins

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/plugins/internal/job"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
	"github.com/trustvar/trustvar/plugins/internal/shm"
)

// overTCP is set where go-plugin listens on a port, which any local user can
// reach, instead of a Unix socket. The connection then has mutual TLS.
const overTCP = runtime.GOOS == "windows"

// starter starts a link's process on behalf of go-plugin, as its
// [runner.Runner]. go-plugin's own runner shares the host's standard input,
// kills only the direct child, and fails on any print before the handshake.
type starter struct {
	link   *link
	config *Config
	ctx    context.Context // of the start

	env       []string
	socketDir string
	folder    string // holds the socket's folder and the Python SDK
	guard     *child.Guard
	disarm    func() bool   // keeps the end of ctx from killing the process
	line      func() string // waits for the handshake; "" if none comes
}

// launch starts the plugin and configures it.
func (l *link) launch(ctx context.Context, config *Config, request *pluginv1.ConfigureRequest) error {
	s := &starter{link: l, config: config, ctx: ctx}
	defer func() { _ = s.finish() }() // an earlier error says more
	if err := s.connect(); err != nil {
		return err
	}
	if !config.messagesOnly {
		l.region, _ = shm.Create(0) // without one, vectors travel as messages
	}
	if err := l.configure(ctx, request, s.removeSocket); err != nil {
		return err
	}
	return s.finish()
}

// connect starts the process and sets the link's process and service.
func (l *starter) connect() error {
	c := l.link
	l.folder = filepath.Join(socketParent(), "trustvar-"+rand.Text()[:8])
	var err error
	if l.guard, err = child.StartGuard(l.folder); err != nil {
		return c.errorf(ErrFailed, "cannot start: %v", err)
	}
	host := plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig:  handshake,
		Plugins:          plugin.PluginSet{bindingName: &binding{}},
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		RunnerFunc: func(_ hclog.Logger, cmd *exec.Cmd, socketDir string) (runner.Runner, error) {
			l.env, l.socketDir = cmd.Env, socketDir
			return l, nil
		},
		SkipHostEnv:      true,
		UnixSocketConfig: &plugin.UnixSocketConfig{TempDir: l.folder},
		AutoMTLS:         overTCP,
		StartTimeout:     math.MaxInt64, // ctx has the deadline
		Logger:           hclog.NewNullLogger(),
		SyncStdout:       writerFunc(func(b []byte) (int, error) { return c.process.Stdout.Write(b) }),
		SyncStderr:       writerFunc(func(b []byte) (int, error) { return c.process.Stderr.Write(b) }),
		GRPCDialOptions:  dialOptions(),
	})
	c.hangUp = func() {
		if c.process != nil {
			host.Kill()
		}
		l.guard.Sweep()
		_ = os.RemoveAll(l.folder)
	}
	if _, err := host.Start(); err != nil {
		return l.explain(err)
	}
	connection, err := host.Client()
	if err != nil {
		return c.broken(l.ctx, err, "its start")
	}
	service, err := connection.Dispense(bindingName)
	if err != nil {
		return c.broken(l.ctx, err, "its start")
	}
	c.service = service.(pluginv1.PluginClient)
	return nil
}

// explain says in plain words why go-plugin got no handshake that it could use.
func (l *starter) explain(err error) error {
	c := l.link
	if c.process == nil {
		return c.errorf(ErrFailed, "cannot start: %v", err)
	}
	line := l.line()
	if line == "" {
		err := c.errorf(ErrFailed, "ended (%s) without answering as a trustvar plugin%s", c.process.Status(), c.lastWords())
		if c.process.Succeeded() {
			err = fmt.Errorf("%w\nA plugin must call trustvar.serve in Python, or plugins.ServeMap or ServeSymmetric in Go", err)
		}
		return lostError{err, c.process.Killed()}
	}
	return c.wrongHandshake(line)
}

func (l label) wrongHandshake(line string) error {
	if version := strings.Split(line, "|")[1]; version != fmt.Sprint(handshake.ProtocolVersion) {
		return l.errorf(ErrFailed, "speaks version %s of the plugin protocol, but this trustvar speaks version %d: build it with a matching SDK",
			version, handshake.ProtocolVersion)
	}
	return l.errorf(ErrFailed, "answered %q, where a trustvar plugin answers \"1|%d|unix|PATH|grpc\"",
		strings.TrimSpace(line), handshake.ProtocolVersion)
}

// removeSocket is called as soon as the one connection is made, so that no other can be.
func (l *starter) removeSocket() {
	if l.socketDir != "" {
		_ = os.RemoveAll(l.socketDir) // go-plugin tries again on Close
	}
}

// finish ends the start. If ctx ended first, which kills the process, it returns ctx's error.
func (l *starter) finish() error {
	l.removeSocket()
	if l.disarm != nil && !l.disarm() {
		return l.ctx.Err()
	}
	return nil
}

// socketParent returns the folder in which to make a plugin's private folder.
func socketParent() string {
	// A socket's path may have 103 bytes on macOS, of which that folder adds 18 and go-plugin up to 38.
	// The handshake cannot hold a bar, nor PYTHONPATH a colon.
	const longest = 103 - 18 - 38
	dir, err := filepath.Abs(os.TempDir())
	if !overTCP && (err != nil || len(dir) > longest || strings.ContainsAny(dir, "|:\n")) {
		return "/tmp"
	}
	return dir
}

func (l *starter) Start(context.Context) error {
	if err := unpackPython(l.folder); err != nil {
		return err
	}
	l.env = slices.Concat(l.env, []string{pythonPath(l.folder)}, threadLimits(l.config.Workers), job.Alone(), guarded(l.guard))
	process, err := child.Start(l.config.Command, l.config.Dir, l.env, l.config.Output, l.guard)
	if err != nil {
		return err
	}
	l.link.process = process
	l.line = sync.OnceValue(process.Handshake)
	l.disarm = context.AfterFunc(l.ctx, process.Kill)
	return nil
}

// guarded returns the variable that says whether a plugin has a guard.
func guarded(guard *child.Guard) []string {
	if guard == nil {
		return []string{guardedVariable + "="}
	}
	return []string{guardedVariable + "=1"}
}

// Stdout shows go-plugin the handshake and nothing else.
func (l *starter) Stdout() io.ReadCloser {
	r, w := io.Pipe()
	go func() {
		_, _ = io.WriteString(w, l.line())
		_ = w.Close()
	}()
	return r
}

func (*starter) Stderr() io.ReadCloser { return io.NopCloser(strings.NewReader("")) }

func (l *starter) Wait(context.Context) error {
	<-l.link.process.Done()
	return nil
}

func (l *starter) Kill(context.Context) error {
	l.link.process.Kill()
	return nil
}

func (l *starter) ID() string                    { return strconv.Itoa(l.link.process.Pid()) }
func (l *starter) Name() string                  { return string(l.link.label) }
func (*starter) Diagnose(context.Context) string { return "" }

func (*starter) PluginToHost(network, address string) (string, string, error) {
	if network != "unix" && !overTCP {
		return "", "", fmt.Errorf("a connection over %s would be unprotected", network)
	}
	return network, address, nil
}

func (*starter) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(b []byte) (int, error) { return f(b) }
