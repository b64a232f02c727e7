package job

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"net"
	"syscall"
	"time"
)

// version is that of the messages between a host and its supervisors.
const version = "1"

// greetingTime limits the making of one connection, TLS included.
const greetingTime = 20 * time.Second

// LinkTime is how long another node may be silent before it is taken to be lost. The kernels
// send and answer the probes, so a process that is busy or suspended is not lost.
const LinkTime = 20 * time.Second

var keepAlive = net.KeepAliveConfig{Enable: true, Idle: LinkTime / 4, Interval: LinkTime / 4, Count: 3}

// request is the host's first and only message on a connection, as JSON.
type request struct {
	Env        []string // start the rank, with these variables
	Executable string   // the path of the host, which in a rank's command means trustvar itself
	Relay      bool     // instead, join this connection to the rank's socket
}

// report is a supervisor's message, as JSON. Each has one of the fields.
type report struct {
	Hello    *hello   `json:",omitempty"`
	Serving  *serving `json:",omitempty"`
	Exited   bool     `json:",omitempty"` // Ending follows, once the rank's descendants have ended too
	Stopping bool     `json:",omitempty"` // the launcher is ending the job; Ending follows
	Ending   *ending  `json:",omitempty"`
}

// hello says which rank a supervisor has.
type hello struct {
	Rank, Ranks int // Ranks is 0 if the launcher does not say
	Node        string
}

// serving says that a rank has printed its handshake.
type serving struct {
	Handshake string
	HasMPI    bool // its process is known to have loaded an MPI library
}

// ending says how a rank ended.
type ending struct {
	How       string // to follow the rank's name: "ended (exit status 1)"
	Kind      endingKind
	Killed    bool // by SIGKILL
	LastWords []string
	Quiet     time.Duration // how long before the launcher stopped it the rank last printed
}

// endingKind orders the ways to end by how likely each is to be the cause of a job's end,
// since the death of one rank often makes the others fail.
type endingKind int

const (
	stopped   endingKind = iota // by the launcher
	aborted                     // by an error in MPI, as when another rank has gone
	succeeded                   // with exit status 0
	failed
	calledAbort
	signalled
	unreachable
)

func (k endingKind) isFailure() bool { return k != stopped && k != succeeded }

// identity is a key pair that exists only in this process's memory.
type identity struct {
	certificate tls.Certificate
	public      string
}

func newIdentity() (*identity, error) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	if err != nil {
		return nil, err
	}
	template := new(x509.Certificate)
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	return &identity{tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, keyText(public)}, err
}

func keyText(key ed25519.PublicKey) string { return base64.RawURLEncoding.EncodeToString(key) }

// anyPeer stands for the key of a peer that has reached a socket in the user's private folder.
const anyPeer = "*"

// secure makes a TLS connection whose other end has proved that it holds the key peer. side is
// [tls.Client] or [tls.Server]. After an error, conn is closed.
func (id *identity) secure(ctx context.Context, conn net.Conn, side func(net.Conn, *tls.Config) *tls.Conn, peer string) (*tls.Conn, error) {
	secured := side(conn, &tls.Config{
		Certificates: []tls.Certificate{id.certificate}, MinVersion: tls.VersionTLS13,
		ClientAuth: tls.RequireAnyClientCert, SessionTicketsDisabled: true,
		InsecureSkipVerify: true, // no authority is involved: the key itself is compared
		VerifyConnection: func(state tls.ConnectionState) error {
			key, _ := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey)
			if peer != anyPeer && (key == nil || keyText(key) != peer) {
				return errors.New("the other end does not belong to this run")
			}
			return nil
		},
	})
	ctx, cancel := context.WithTimeout(ctx, greetingTime)
	defer cancel()
	if err := secured.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return secured, nil
}

// dial connects to the holder of the key peer.
func (id *identity) dial(ctx context.Context, network, address, peer string) (*tls.Conn, error) {
	conn, err := (&net.Dialer{Timeout: greetingTime, KeepAliveConfig: keepAlive}).DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	return id.secure(ctx, conn, tls.Client, peer)
}

// isSilence tells a connection that was lost from one that the other end closed.
func isSilence(err error) bool {
	return errors.Is(err, syscall.ETIMEDOUT) || errors.Is(err, syscall.EHOSTUNREACH) || errors.Is(err, syscall.ENETUNREACH)
}
