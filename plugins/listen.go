package plugins

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// busyTime is how long a host waits for the one before it to be gone.
const busyTime = 2 * time.Second

// listen serves one host after another, until the program is told to stop.
func listen(address string, build builder) error {
	if err := checkAddress(address); err != nil {
		return fmt.Errorf("TRUSTVAR_LISTEN: %w", err)
	}
	var own Endpoint
	for _, file := range []struct {
		variable string
		path     *string
	}{{"TRUSTVAR_CERTIFICATE", &own.Certificate}, {"TRUSTVAR_KEY", &own.Key}, {"TRUSTVAR_CA", &own.CA}} {
		if *file.path = os.Getenv(file.variable); *file.path == "" {
			return fmt.Errorf("a plugin listens only with mutual TLS: set %s to a PEM file", file.variable)
		}
	}
	secure, err := own.credentials()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("cannot listen on %s: %w", address, err)
	}

	g := newGRPCServer(grpc.Creds(secure))
	pluginv1.RegisterPluginServer(g, &server{build: build, admit: new(door).admit})
	signalled, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- g.Serve(listener) }()
	fmt.Fprintf(os.Stderr, "listening on %s\n", listener.Addr())
	select {
	case <-signalled.Done():
		g.Stop()
		return nil
	case err := <-ended:
		return err
	}
}

// door lets in one host at a time, since a model may keep its state in globals.
type door struct {
	mu      sync.Mutex
	host    string
	session context.Context
	end     context.CancelFunc
}

// admit returns the session of a host, or nil if another host is being served.
func (d *door) admit(stream context.Context, host string) context.Context {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.session != nil {
		if host != "" && host == d.host {
			d.end()
		}
		select {
		case <-d.session.Done():
		case <-time.After(busyTime):
			return nil
		}
	}
	d.host = host
	d.session, d.end = context.WithCancel(stream)
	return d.session
}
