package job

import (
	"crypto/tls"
	"net"
	"testing"

	"github.com/trustvar/trustvar/internal/testkit"
)

func TestEachEndAcceptsOnlyTheKeyThatItWasGiven(t *testing.T) {
	host, rank, stranger := testkit.Must(newIdentity()), testkit.Must(newIdentity()), testkit.Must(newIdentity())
	listener := testkit.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer func() { _ = listener.Close() }()
	for name, c := range map[string]struct {
		caller, listener *identity
		works            bool
	}{
		"both right":       {host, rank, true},
		"strange caller":   {stranger, rank, false},
		"strange listener": {host, stranger, false},
	} {
		accepted := make(chan error)
		go func() {
			conn, err := c.listener.secure(t.Context(), testkit.Must(listener.Accept()), tls.Server, host.public)
			if err == nil {
				_ = conn.Close()
			}
			accepted <- err
		}()
		conn, dialErr := c.caller.dial(t.Context(), "tcp", listener.Addr().String(), rank.public)
		if err := <-accepted; (err == nil) != c.works || c.listener == stranger && dialErr == nil {
			t.Errorf("%s: the listener got %v, and the caller %v", name, err, dialErr)
		}
		if dialErr == nil {
			_ = conn.Close()
		}
	}
}
