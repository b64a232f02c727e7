package plugins

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"time"

	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
	"github.com/trustvar/trustvar/plugins/internal/shm"
)

const (
	opApply     = pluginv1.Operation_OPERATION_APPLY
	opLinearize = pluginv1.Operation_OPERATION_LINEARIZE
	opTangent   = pluginv1.Operation_OPERATION_TANGENT
	opAdjoint   = pluginv1.Operation_OPERATION_ADJOINT
)

var operationNames = withSystemNames(map[pluginv1.Operation]string{
	opApply: "apply", opLinearize: "linearize", opTangent: "tangent", opAdjoint: "adjoint",
})

// answer is what is known of the vector that a call has returned.
type answer struct {
	*pluginv1.Result
	finite bool
}

// callStream carries one call. If the plugin keeps it open, it carries every call until
// one goes wrong.
type callStream struct {
	grpc.BidiStreamingClient[pluginv1.CallRequest, pluginv1.CallReply] // nil until the first call

	life context.Context
	end  context.CancelCauseFunc
}

// takeStream returns the stream that was left open, or a new one.
func (l *link) takeStream() *callStream {
	stream := l.stream
	if l.stream = nil; stream == nil {
		stream = new(callStream)
		stream.life, stream.end = context.WithCancelCause(l.session)
	}
	return stream
}

// watch ends the stream when ctx is done or the limit has passed, until stop is
// called. stop reports whether the stream is still open. No deadline is passed on:
// the plugin might see it expire first, which would look like a failure.
func (s *callStream) watch(ctx context.Context, limit time.Duration) (stop func() bool) {
	stopWatching := context.AfterFunc(ctx, func() { s.end(nil) })
	if limit == 0 {
		return stopWatching
	}
	timer := time.AfterFunc(limit, func() { s.end(os.ErrDeadlineExceeded) })
	return func() bool {
		inTime := timer.Stop()
		return stopWatching() && inTime
	}
}

// exchange makes one call over the present link.
func (c *Client) exchange(ctx context.Context, task *pluginv1.Task, dst, x []float64) (*answer, error) {
	l := c.link
	stream, drained := l.takeStream(), false
	limit := c.config.CallTimeout // for each point, unless the product would overflow
	limit *= min(time.Duration(max(1, task.GetPoints())), math.MaxInt64/max(1, limit))
	stop := stream.watch(ctx, limit)
	defer func() {
		if stop() && drained && task.GetKeepOpen() {
			l.stream = stream
		} else {
			stream.end(nil)
		}
	}()

	reply, err := l.ask(stream, task, x, len(dst))
	if err == nil {
		if reply.GetFailure() != nil || reply.GetResult().GetKeepsMemory() { // after a failure, too, the plugin may still hold the memory
			defer l.dropRegion()
		}
		if err := c.checkReply(reply, task, len(dst)); err != nil {
			return nil, err
		}
		if c.outputs == 0 { // a probe, which wants only the length
			return &answer{Result: reply.GetResult()}, nil
		}
		var finite bool
		if finite, err = l.collect(dst, task, reply, stream); err == nil {
			drained = true
			return &answer{reply.GetResult(), finite}, nil
		}
	}

	l.dropRegion() // the plugin may yet write to it
	name := operationNames[task.GetOperation()]
	if errors.Is(context.Cause(stream.life), os.ErrDeadlineExceeded) {
		return nil, lostError{error: c.errorf(ErrFailed, "did not finish %s within its call timeout of %v%s", name, c.config.CallTimeout, l.lastWords())}
	}
	return nil, l.broken(ctx, err, name)
}

// ask sends a task and its vector, and returns the first message of the reply.
func (l *link) ask(stream *callStream, task *pluginv1.Task, x []float64, outputs int) (_ *pluginv1.CallReply, err error) {
	if stream.BidiStreamingClient == nil {
		if stream.BidiStreamingClient, err = l.service.Call(stream.life); err != nil {
			return nil, err
		}
	}
	task.Length, task.KeepOpen = int64(len(x)), l.claim.keepsOpen
	if l.place(task, x, outputs) {
		x = nil
	}
	err = l.send(x, func(data []byte) error {
		request := &pluginv1.CallRequest{Task: task, Data: data}
		task = nil
		return stream.Send(request)
	})
	if err == nil && !l.claim.keepsOpen {
		err = stream.CloseSend()
	}
	if err != nil && !errors.Is(err, io.EOF) { // after EOF, Recv says why the stream ended
		return nil, err
	}
	reply, err := stream.Recv()
	if errors.Is(err, io.EOF) {
		err = errors.New("it sent no reply")
	}
	return reply, err
}

// collect fills dst with the vector that a reply announces.
func (l *link) collect(dst []float64, task *pluginv1.Task, reply *pluginv1.CallReply, stream *callStream) (finite bool, err error) {
	if !reply.GetResult().GetInMemory() {
		err = receive(dst, reply, stream.Recv, task.GetKeepOpen())
		return kernels.FirstNotFinite(dst) < 0, err
	}
	if task.GetMemory() == nil {
		return false, errors.New("it answered in shared memory, but was given none")
	}
	output, err := l.region.Doubles(task.GetOutputOffset(), len(dst))
	if err != nil {
		return false, err
	}
	return shm.CopyFinite(dst, output), receive(nil, reply, stream.Recv, task.GetKeepOpen())
}

// checkReply checks the first message of a reply that should hold length values.
func (c *Client) checkReply(reply *pluginv1.CallReply, task *pluginv1.Task, length int) error {
	name, result := operationNames[task.GetOperation()], reply.GetResult()
	got := int(result.GetLength())
	showsOutputs := task.GetOperation() == opApply || task.GetOperation() == opTangent
	switch {
	case reply.GetFailure() != nil:
		return c.reported(reply.GetFailure(), name)
	case result == nil:
		return c.errorf(ErrFailed, "answered %s with neither a result nor a failure", name)
	case !(result.GetOmega() >= 0):
		return c.errorf(ErrFailed, "answered %s with an accuracy of %v", name, result.GetOmega())
	case c.outputs == 0 && got > 0:
	case c.outputs == 0:
		return c.errorf(ErrFailed, "answered %s with %d values", name, got)
	case got != length && c.assumed && showsOutputs:
		points := max(1, int(task.GetPoints()))
		return c.wrongOutputs(got/points, length/points)
	case got != length:
		return c.errorf(ErrFailed, "answered %s with %d values instead of %d", name, got, length)
	}
	c.assumed = c.assumed && !showsOutputs
	return nil
}

// product is a call whose answer must be finite, and comes with a report.
func (c *Client) product(ctx context.Context, task *pluginv1.Task, dst, x []float64) (operators.Report, error) {
	result, err := c.call(ctx, task, dst, x)
	if err != nil {
		return operators.Report{}, err
	}
	if !result.finite {
		i, excuse := kernels.FirstNotFinite(dst), ""
		if kernels.FirstNotFinite(x) >= 0 {
			excuse = ", for an input that was not finite either"
		}
		return operators.Report{}, c.errorf(ErrFailed, "answered %s with %v at index %d%s",
			operationNames[task.GetOperation()], dst[i], i, excuse)
	}
	return operators.Report{
		Omega:     result.GetOmega(),
		Estimated: result.GetEstimated(),
		Cost:      operators.Cost{Products: max(1, int(result.GetProducts())), Inner: max(0, int(result.GetInnerProducts()))},
	}, nil
}
