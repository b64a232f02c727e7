package plugins

import (
	"cmp"
	"context"
	"errors"
	"net"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/protobuf/proto"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/plugins/internal/job"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
	"github.com/trustvar/trustvar/plugins/internal/shm"
)

// closeTime is how long a plugin may take to exit before it is killed.
const closeTime = 2 * time.Second

// link is one connection to a plugin, and the process if the host started it.
// It is never repaired: a restart makes another.
type link struct {
	label
	process *child.Process // nil if attached, or under a launcher
	job     *job.Job       // nil unless under a launcher
	service pluginv1.PluginClient
	hangUp  func() // closes the connection, and waits for the process if there is one

	// session is the Configure stream's. The plugin exits when it ends.
	session    context.Context
	endSession context.CancelFunc

	claim  claim
	shares bool // the plugin accepts shared memory
	region *shm.Region
	stream *callStream // nil unless the last call has left it open
	sender

	// changes are those of the last point sent, and builds counts how often they have differed.
	changes string
	builds  int
}

// claim is what a plugin says of itself.
type claim struct {
	kind            pluginv1.Kind
	inputs, outputs int
	applyOnly       bool
	forced          bool // it runs windows with model errors
	keepsOpen       bool // it takes many calls on one stream
	batches         bool // it takes many points in one call
	changes         bool // it builds its operator again for other options
	adjointOnly     bool
	picks           bool // it gives only those outputs of a window that are observed
	system          systemClaim
}

// connect starts the plugin or attaches to it, and configures it.
func (c *Client) connect(ctx context.Context) (*link, error) {
	l := &link{label: c.label, hangUp: func() {}}
	if c.team != nil {
		if l.job = c.team.take(ctx); l.job == nil {
			return nil, c.interrupted(ctx, "its start")
		}
	}
	l.session, l.endSession = context.WithCancel(c.life)

	timeout := cmp.Or(c.config.StartTimeout, defaultStartTimeout)
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	request := c.variation.apply(c.request)
	err := limited.Err()
	switch {
	case err != nil:
	case c.config.Attach != nil:
		patient := c.config.StartTimeout > 0 || c.Restarts() > 0
		err = l.attach(limited, c.config.Attach, patient, request)
	case l.job != nil:
		err = l.join(limited, &c.config, c.team.index, request)
	default:
		err = l.launch(limited, &c.config, request)
	}
	switch {
	case err == nil:
		return l, nil
	case ctx.Err() != nil:
		err = c.interrupted(ctx, "its start")
	case limited.Err() == nil:
	case l.service != nil:
		err = c.errorf(ErrFailed, "did not finish configuring itself within %v%s", timeout, l.lastWords())
	case l.process != nil:
		err = c.errorf(ErrFailed, "did not answer as a trustvar plugin within %v%s", timeout, l.lastWords())
	case l.job != nil:
		err = c.errorf(ErrFailed, "did not answer as a trustvar plugin within %v (%s)%s", timeout, l.job.Progress(), l.lastWords())
	default:
		err = c.errorf(ErrFailed, "was not ready within %v", timeout)
	}
	l.close(closeTime)
	return nil, err
}

// use makes conn the link's connection. gRPC gets only this one: if it made another unasked,
// the plugin at its end would not be configured.
func (l *link) use(conn net.Conn, address string, secure credentials.TransportCredentials) error {
	unused := make(chan net.Conn, 1)
	unused <- conn
	close(unused)
	channel, err := grpc.NewClient("passthrough:///"+address, append(dialOptions(),
		grpc.WithTransportCredentials(secure),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) {
			if conn, ok := <-unused; ok {
				return conn, nil
			}
			return nil, errors.New("the connection was closed")
		}))...)
	if err != nil {
		_ = conn.Close()
		return err
	}
	l.service = pluginv1.NewPluginClient(channel)
	l.hangUp = func() { _, _ = channel.Close(), conn.Close() }
	return nil
}

// configure begins the session. connected is called once the connection is in use.
func (l *link) configure(ctx context.Context, request *pluginv1.ConfigureRequest, connected func()) error {
	disarm := context.AfterFunc(ctx, l.endSession)
	defer disarm()
	if l.region != nil {
		request = proto.CloneOf(request)
		request.Memory = l.region.Memory
	}
	stream, err := l.service.Configure(l.session, request)
	if err != nil {
		return l.broken(ctx, err, "its start")
	}
	connected()
	reply, err := stream.Recv()
	switch {
	case err != nil:
		return l.broken(ctx, err, "its start")
	case reply.GetFailure() != nil:
		return l.reported(reply.GetFailure(), "its start")
	case !disarm():
		return ctx.Err()
	}
	l.claim = claim{
		kind: reply.GetKind(), inputs: int(reply.GetInputs()), outputs: int(reply.GetOutputs()),
		applyOnly: reply.GetApplyOnly(), forced: reply.GetAcceptsForced(), keepsOpen: reply.GetAcceptsKeepOpen(),
		batches: reply.GetAcceptsBatches(), changes: reply.GetAcceptsChanges(), adjointOnly: reply.GetAdjointOnly(),
		picks: reply.GetAcceptsPicks(), system: newSystemClaim(reply.GetSystem()),
	}
	l.shares = l.region != nil && reply.GetSharesMemory()
	return nil
}

// close ends the session, and the process if it has not exited within patience.
func (l *link) close(patience time.Duration) {
	if l.job != nil {
		l.leaveJob(patience)
		return
	}
	l.endSession()
	if l.process != nil {
		// go-plugin's Kill has no deadline, but returns once the process is gone.
		defer time.AfterFunc(patience, l.process.Kill).Stop()
		defer l.process.Kill()
	}
	l.hangUp()
	l.dropRegion()
}

// place puts x in shared memory, with room for a reply, and says so in the task.
// It reports false if the vectors must travel as messages.
func (l *link) place(task *pluginv1.Task, x []float64, outputs int) bool {
	task.Memory = nil
	if !l.shares {
		return false
	}
	const line = 64
	task.InputOffset = shm.Header
	task.OutputOffset = shm.Header + (8*int64(len(x))+line-1)/line*line
	if size := task.GetOutputOffset() + 8*int64(outputs); l.region.Size() < size {
		l.dropRegion()
		l.region, _ = shm.Create(size) // if this fails, so does Doubles below
	}
	input, err := l.region.Doubles(task.GetInputOffset(), len(x))
	if err != nil {
		return false
	}
	shm.Copy(input, x)
	task.Memory = l.region.Memory
	return true
}

func (l *link) dropRegion() {
	l.region.Close()
	l.region = nil
}
