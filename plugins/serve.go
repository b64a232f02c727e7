package plugins

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// connectTime is how long a plugin waits for its host after the handshake, unless it can
// tell that the host is still alive.
var connectTime = 30 * time.Second

// guardedVariable tells a plugin that the socket's folder will be removed if the host dies.
const guardedVariable = "TRUSTVAR_GUARDED"

// ServeMap makes the program a plugin that serves a model or an observation
// operator. It calls build when the host has sent its [Setup]; an error
// from build refuses that setup, and is [ErrConfig] on the host. A host that
// varies the options has build called again for each new set of them, and uses
// the earlier map no more.
//
// The map and its Jacobians are called one at a time, so they may share
// workspace. They may print. An error or a panic reaches the host as [ErrFailed].
//
// ServeMap returns when the host has finished or died, perhaps with a call still
// running, and the program then has two seconds to exit before it is ended. If
// no host started the program, ServeMap says so and exits with status 2.
//
// If a person starts the program with TRUSTVAR_LISTEN=HOST:PORT in its
// environment, it waits there for hosts to attach, with mutual TLS from the PEM
// files in TRUSTVAR_CERTIFICATE, TRUSTVAR_KEY and TRUSTVAR_CA. It serves one at a
// time, calls build for each, and returns on SIGINT or SIGTERM.
func ServeMap(build func(Setup) (operators.Map, error)) {
	serve(func(setup Setup) (sized, pluginv1.Kind, error) {
		m, err := build(setup)
		if _, ok := m.(operators.Linear); ok {
			return m, pluginv1.Kind_KIND_LINEAR, err
		}
		return m, pluginv1.Kind_KIND_MAP, err
	})
}

// ServeSymmetric is [ServeMap] for a symmetric operator, such as a covariance.
func ServeSymmetric(build func(Setup) (operators.Operator, error)) {
	serve(func(setup Setup) (sized, pluginv1.Kind, error) {
		a, err := build(setup)
		return a, pluginv1.Kind_KIND_SYMMETRIC, err
	})
}

func serve(build builder) {
	switch address := os.Getenv("TRUSTVAR_LISTEN"); {
	case os.Getenv(handshake.MagicCookieKey) == handshake.MagicCookieValue:
		serveParent(build)
	case address != "":
		if err := listen(address, build); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(2)
		}
	default:
		command := append([]string{filepath.Base(os.Args[0])}, os.Args[1:]...)
		fmt.Fprintf(os.Stderr, "`%s` is a trustvar plugin, and does nothing on its own.\n"+
			"Name it in a run file, and `trustvar run` will start it.\n", commandLine(command))
		os.Exit(2)
	}
}

// serveParent serves the host that started the program.
func serveParent(build builder) {
	// The session ends when the host closes the plugin, or dies.
	session, end := context.WithCancel(context.Background())
	defer end()
	stdout, stderr := os.Stdout, os.Stderr
	unclaimed, claim := context.WithCancel(session)
	defer claim()
	go func() {
		if !awaitHost(unclaimed) {
			fmt.Fprintf(stderr, "no host connected within %v\n", connectTime)
			end()
		}
	}()
	s := &server{build: build, local: true, admit: func(stream context.Context, _ string) context.Context {
		claim()
		context.AfterFunc(stream, end)
		// go-plugin has by now diverted these through gRPC, which would lose the
		// last prints of a plugin that dies.
		os.Stdout, os.Stderr = stdout, stderr
		return stream
	}}

	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: handshake,
		Plugins:         plugin.PluginSet{bindingName: &binding{server: s}},
		Logger:          hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: stderr, DisableTime: true}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			g := newGRPCServer(options...)
			context.AfterFunc(session, g.Stop)
			return g
		},
	})

	// A host that died while starting has left the socket's folder, now empty.
	_ = os.Remove(os.Getenv(plugin.EnvUnixSocketDir))
	// If the host has died and a wrapper started the program, nothing else may end it.
	time.AfterFunc(closeTime, func() { os.Exit(1) })
}

// awaitHost waits for ctx to end, and returns false if it gives the host up first. A host that is
// alive may be slow: it may be suspended, or have no work yet for this team of ranks.
func awaitHost(ctx context.Context) bool {
	for grace := false; ; {
		select {
		case <-ctx.Done():
			return true
		case <-time.After(connectTime):
		}
		if grace || os.Getenv(guardedVariable) == "" {
			return false
		}
		// A host also removes the folder just as it connects, so wait once more.
		_, err := os.Stat(os.Getenv(plugin.EnvUnixSocketDir))
		grace = err != nil
	}
}
