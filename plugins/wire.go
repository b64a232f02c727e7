package plugins

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

var handshake = plugin.HandshakeConfig{
	ProtocolVersion:  1,
	MagicCookieKey:   "TRUSTVAR_PLUGIN",
	MagicCookieValue: "operator",
}

const (
	// chunkLength is the number of doubles in a message. With its framing, a
	// message still fits the largest buffer that gRPC pools, of 1 MiB.
	chunkLength = 1<<17 - 1<<7

	// windowSize lets a few chunks be under way at once. It is static, because
	// gRPC would otherwise measure the connection with a ping after each message.
	windowSize = 4 << 20
)

func dialOptions() []grpc.DialOption {
	return []grpc.DialOption{grpc.WithStaticStreamWindowSize(windowSize), grpc.WithStaticConnWindowSize(windowSize)}
}

func newGRPCServer(options ...grpc.ServerOption) *grpc.Server {
	return grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(math.MaxInt32), // options may hold long lists
		grpc.StaticStreamWindowSize(windowSize),
		grpc.StaticConnWindowSize(windowSize))...)
}

// binding presents the service to go-plugin. On the host, server is nil.
type binding struct {
	plugin.NetRPCUnsupportedPlugin
	server pluginv1.PluginServer
}

const bindingName = "operator"

func (b *binding) GRPCServer(_ *plugin.GRPCBroker, s *grpc.Server) error {
	pluginv1.RegisterPluginServer(s, b.server)
	return nil
}

func (*binding) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return pluginv1.NewPluginClient(conn), nil
}

// sender cuts vectors into chunks, in a buffer that it reuses.
type sender struct{ buffer []byte }

// send passes v to emit, in one chunk or more.
func (s *sender) send(v []float64, emit func(data []byte) error) error {
	for {
		n := min(len(v), chunkLength)
		if len(s.buffer) < 8*n {
			s.buffer = make([]byte, 8*n)
		}
		data := s.buffer[:8*n]
		for i, value := range v[:n] {
			binary.LittleEndian.PutUint64(data[8*i:], math.Float64bits(value))
		}
		if err := emit(data); err != nil {
			return err
		}
		if v = v[n:]; len(v) == 0 {
			return nil
		}
	}
}

// receive fills dst from a message and those that follow it. The stream must end
// there, unless it is kept open.
func receive[M interface{ GetData() []byte }](dst []float64, message M, next func() (M, error), keptOpen bool) error {
	for rest := dst; ; {
		data := message.GetData()
		n := len(data) / 8
		if len(data)%8 != 0 {
			return fmt.Errorf("a chunk of %d bytes does not hold whole doubles", len(data))
		}
		if n > len(rest) {
			return fmt.Errorf("a vector of %d values was announced, but more were sent", len(dst))
		}
		for i := range rest[:n] {
			rest[i] = math.Float64frombits(binary.LittleEndian.Uint64(data[8*i:]))
		}
		if rest = rest[n:]; keptOpen && len(rest) == 0 {
			return nil
		}

		var err error
		switch message, err = next(); {
		case err == nil:
		case !errors.Is(err, io.EOF):
			return err
		case len(rest) > 0:
			return fmt.Errorf("a vector of %d values was announced, but only %d were sent", len(dst), len(dst)-len(rest))
		default:
			return nil
		}
	}
}
