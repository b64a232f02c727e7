package plugins

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"google.golang.org/grpc/credentials"

	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// redialTime is the pause between attempts to reach a plugin that is not listening yet.
const redialTime = 200 * time.Millisecond

// Endpoint is a plugin that listens on a port. The connection always has mutual TLS.
type Endpoint struct {
	// Address is HOST:PORT. The plugin's certificate must name HOST.
	Address string

	// Certificate and Key are the PEM files with which the host proves who it is.
	Certificate, Key string

	// CA is the PEM file of the authority that signed the plugin's certificate.
	// The system's authorities are not trusted.
	CA string
}

// credentials returns the settings of TLS for either end.
func (e *Endpoint) credentials() (credentials.TransportCredentials, error) {
	if e.Certificate == "" || e.Key == "" || e.CA == "" {
		return nil, errors.New("mutual TLS needs a certificate, its key and a CA")
	}
	pair, err := tls.LoadX509KeyPair(e.Certificate, e.Key)
	if err != nil {
		return nil, fmt.Errorf("the certificate %s with the key %s: %w", e.Certificate, e.Key, err)
	}
	pem, err := os.ReadFile(e.CA)
	if err != nil {
		return nil, fmt.Errorf("the CA: %w", err)
	}
	authority := x509.NewCertPool()
	if !authority.AppendCertsFromPEM(pem) {
		return nil, fmt.Errorf("the CA %s holds no PEM certificate", e.CA)
	}
	return credentials.NewTLS(&tls.Config{
		Certificates: []tls.Certificate{pair},
		RootCAs:      authority, ClientCAs: authority, ClientAuth: tls.RequireAndVerifyClientCert,
		MinVersion: tls.VersionTLS12,
	}), nil
}

// checkAddress refuses an empty host, which would mean this machine to one end
// and every network to the other.
func checkAddress(address string) error {
	if host, port, err := net.SplitHostPort(address); err != nil || host == "" || port == "" {
		return fmt.Errorf("the address must be HOST:PORT, but is %q", address)
	}
	return nil
}

// attach connects to a running plugin. If patient, it waits for one to listen.
func (l *link) attach(ctx context.Context, e *Endpoint, patient bool, request *pluginv1.ConfigureRequest) error {
	secure, err := e.credentials()
	if err = errors.Join(checkAddress(e.Address), err); err != nil {
		return l.errorf(ErrConfig, "cannot be attached to: %v", err)
	}
	conn, err := dial(ctx, e.Address, patient)
	if err != nil {
		return l.errorf(ErrFailed, "cannot be reached: %v", err)
	}
	if err := l.use(conn, e.Address, secure); err != nil {
		return l.errorf(ErrConfig, "cannot be attached to: %v", err)
	}

	connected := false
	if err = l.configure(ctx, request, func() { connected = true }); err != nil && !connected {
		return fmt.Errorf("%w\nEach end's certificate must be signed by the other end's CA, and the plugin's must name its host", err)
	}
	return err
}

// dial relies on Go's TCP keep-alive to notice a machine that vanishes. gRPC's
// pings would need an answer from a process that may be busy for an hour.
func dial(ctx context.Context, address string, patient bool) (net.Conn, error) {
	for {
		conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
		if err == nil || !patient {
			return conn, err
		}
		select {
		case <-ctx.Done():
			return nil, err
		case <-time.After(redialTime):
		}
	}
}
