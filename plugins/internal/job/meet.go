package job

import (
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"strings"
	"time"
)

// This file is how a host and a supervisor on another node find each other. The supervisor
// listens on a free port and prints an announcement, which the launcher carries to the host.

var announcementLine = regexp.MustCompile(`trustvar-rank\|([\w-]{43})\|(\d+)\|([^|]+)\|`)

// announcement says where a supervisor listens.
type announcement struct {
	key, port string
	names     []string // the node's name, and then its addresses
}

func (a announcement) String() string {
	return fmt.Sprintf("trustvar-rank|%s|%s|%s|\n", a.key, a.port, strings.Join(a.names, ","))
}

func parseAnnouncement(line []byte) (a announcement, ok bool) {
	parts := announcementLine.FindSubmatch(line)
	if parts == nil {
		return a, false
	}
	return announcement{string(parts[1]), string(parts[2]), strings.Split(string(parts[3]), ",")}, true
}

// nextNameTime is the head start of each of a node's names over the next.
const nextNameTime = 300 * time.Millisecond

// reach connects to a supervisor by the first of its names that works. A node's own name
// need not be known to the host, and not all of its networks need lead there.
func (a announcement) reach(ctx context.Context, id *identity) (*tls.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	found, failures := make(chan *tls.Conn), make(chan error, len(a.names))
	try := func(name string) {
		conn, err := id.dial(ctx, "tcp", net.JoinHostPort(name, a.port), a.key)
		if err != nil {
			failures <- err
			return
		}
		select {
		case found <- conn:
		case <-ctx.Done():
			_ = conn.Close()
		}
	}
	var first error
	for tried, failed := 0, 0; failed < len(a.names); {
		if tried < len(a.names) {
			go try(a.names[tried])
			tried++
		}
		select {
		case conn := <-found:
			return conn, nil
		case err := <-failures:
			first, failed = cmp.Or(first, err), failed+1
		case <-time.After(nextNameTime):
		}
	}
	return nil, first
}

// nodeNames returns this node's name, and the addresses by which another might reach it.
func nodeNames() []string {
	name, _ := os.Hostname()
	names := []string{cmp.Or(name, "localhost")}
	addresses, _ := net.InterfaceAddrs()
	for _, address := range addresses {
		if network, ok := address.(*net.IPNet); ok && network.IP.IsGlobalUnicast() {
			names = append(names, network.IP.String())
		}
	}
	return names
}

// caller is a connection from the host, with its request.
type caller struct {
	*tls.Conn
	request
}

// hear reads the host's request, and not a byte beyond it.
func hear(conn *tls.Conn) (caller, error) {
	c := caller{Conn: conn}
	var line []byte
	for next := []byte{0}; next[0] != '\n'; line = append(line, next[0]) {
		if _, err := io.ReadFull(conn, next); err != nil {
			return c, errors.Join(err, conn.Close())
		}
	}
	return c, json.Unmarshal(line, &c.request)
}

// announce listens for the host, and passes on its connections. All others are turned away.
func announce(id *identity, hostKey string) (<-chan caller, error) {
	listener, err := (&net.ListenConfig{KeepAliveConfig: keepAlive}).Listen(context.Background(), "tcp", ":0")
	if err != nil {
		return nil, err
	}
	callers := make(chan caller)
	admit := func(conn net.Conn) {
		if secured, err := id.secure(context.Background(), conn, tls.Server, hostKey); err == nil {
			if c, err := hear(secured); err == nil {
				callers <- c
			}
		}
	}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil { // out of descriptors, for now
				time.Sleep(nextNameTime)
				continue
			}
			go admit(conn)
		}
	}()
	_, port, _ := net.SplitHostPort(listener.Addr().String())
	_, err = fmt.Print(announcement{id.public, port, nodeNames()})
	return callers, err
}
