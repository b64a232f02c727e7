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
	"github.com/trustvar/trustvar/plugins/internal/job"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// connectTime is how long a plugin waits for its host after the handshake.
const connectTime = 30 * time.Second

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
	// The host's going ends this, whether by Close or by its death.
	session, end := context.WithCancel(context.Background())
	defer end()
	unclaimed := time.AfterFunc(connectTime, end)
	if os.Getenv(job.TeamsVariable) != "" { // a team is first used when its worker has work
		unclaimed.Stop()
	}
	stdout, stderr := os.Stdout, os.Stderr
	s := &server{build: build, local: true, admit: func(stream context.Context, _ string) context.Context {
		unclaimed.Stop()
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
	// Behind a wrapper and without a host, nothing else would end the program.
	time.AfterFunc(closeTime, func() { os.Exit(1) })
}
