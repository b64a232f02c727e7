package plugins

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"math"
	"slices"

	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

const (
	opApply     = pluginv1.Operation_OPERATION_APPLY
	opLinearize = pluginv1.Operation_OPERATION_LINEARIZE
	opTangent   = pluginv1.Operation_OPERATION_TANGENT
	opAdjoint   = pluginv1.Operation_OPERATION_ADJOINT
)

var operationNames = map[pluginv1.Operation]string{
	opApply: "apply", opLinearize: "linearize", opTangent: "tangent", opAdjoint: "adjoint",
}

// handles tracks the linearisations that the plugin holds.
type handles struct {
	last    uint64
	live    map[uint64]context.Context
	expired []uint64 // kept until a call that carries them has succeeded
}

// before numbers a new linearisation, and has task release the expired ones.
func (h *handles) before(task *pluginv1.Task) {
	for id, lifetime := range h.live {
		if lifetime.Err() != nil {
			delete(h.live, id)
			h.expired = append(h.expired, id)
		}
	}
	task.Release = h.expired
	if task.GetOperation() == opLinearize {
		h.last++
		task.Linearization = h.last
	}
}

// after records the outcome of a task that was run under ctx.
func (h *handles) after(ctx context.Context, task *pluginv1.Task, succeeded bool) {
	if succeeded {
		h.expired = nil
	}
	switch {
	case task.GetOperation() != opLinearize:
	case !succeeded: // the plugin may have got as far as storing it
		h.expired = append(h.expired, task.GetLinearization())
	case h.live == nil:
		h.live = map[uint64]context.Context{task.GetLinearization(): ctx}
	default:
		h.live[task.GetLinearization()] = ctx
	}
}

// call sends x to the plugin and fills dst with its answer.
func (c *Client) call(ctx context.Context, task *pluginv1.Task, dst, x []float64) (*pluginv1.Result, error) {
	name := operationNames[task.GetOperation()]
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
	}
	if ctx.Err() != nil {
		return nil, c.interrupted(ctx, name)
	}

	used := task.GetLinearization()
	c.handles.before(task)
	if used != 0 && c.handles.live[used] == nil {
		return nil, c.errorf(context.Canceled, "has released this Jacobian, because the context given to Linearize is done")
	}
	result, err := c.exchange(ctx, task, dst, x)
	c.handles.after(ctx, task, err == nil)
	return result, err
}

type callStream = grpc.BidiStreamingClient[pluginv1.CallRequest, pluginv1.CallReply]

func (c *Client) exchange(ctx context.Context, task *pluginv1.Task, dst, x []float64) (*pluginv1.Result, error) {
	// ctx's deadline is not passed on: the plugin might see it expire first,
	// which would look like a failure.
	streaming, cancel := context.WithCancel(c.session)
	defer cancel()
	defer context.AfterFunc(ctx, cancel)()

	name := operationNames[task.GetOperation()]
	stream, reply, err := c.ask(streaming, task, x)
	if err == nil {
		if err := c.checkReply(reply, task, len(dst)); err != nil {
			return nil, err
		}
		if c.outputs == 0 { // a probe, which wants only the length
			return reply.GetResult(), nil
		}
		err = receive(dst, reply, stream.Recv)
	}
	switch {
	case err == nil:
		return reply.GetResult(), nil
	case ctx.Err() == nil && c.session.Err() != nil:
		return nil, c.errorf(fs.ErrClosed, "has been closed")
	}
	return nil, c.broken(ctx, err, name)
}

// ask sends a task and its vector, and returns the first message of the reply.
func (c *Client) ask(ctx context.Context, task *pluginv1.Task, x []float64) (callStream, *pluginv1.CallReply, error) {
	stream, err := c.service.Call(ctx)
	if err != nil {
		return nil, nil, err
	}
	task.Length = int64(len(x))
	err = c.send(x, func(data []byte) error {
		request := &pluginv1.CallRequest{Task: task, Data: data}
		task = nil
		return stream.Send(request)
	})
	if err == nil {
		err = stream.CloseSend()
	}
	if err != nil && !errors.Is(err, io.EOF) { // after EOF, Recv says why the stream ended
		return nil, nil, err
	}
	reply, err := stream.Recv()
	if errors.Is(err, io.EOF) {
		err = errors.New("it sent no reply")
	}
	return stream, reply, err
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
		return c.wrongOutputs(got, length)
	case got != length:
		return c.errorf(ErrFailed, "answered %s with %d values instead of %d", name, got, length)
	}
	c.assumed = c.assumed && !showsOutputs
	return nil
}

// probe learns the number of outputs, which neither side knew.
func (c *Client) probe(ctx context.Context) error {
	task := &pluginv1.Task{Operation: opApply}
	if c.kind == pluginv1.Kind_KIND_LINEAR {
		task.Operation = opTangent
	}
	result, err := c.call(ctx, task, nil, make([]float64, c.inputs))
	c.outputs = int(result.GetLength())
	return err
}

// product is a call whose answer must be finite, and comes with a report.
func (c *Client) product(ctx context.Context, task *pluginv1.Task, dst, x []float64) (operators.Report, error) {
	result, err := c.call(ctx, task, dst, x)
	if err != nil {
		return operators.Report{}, err
	}
	if i := firstNotFinite(dst); i >= 0 {
		excuse := ""
		if firstNotFinite(x) >= 0 {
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

func firstNotFinite(v []float64) int {
	return slices.IndexFunc(v, func(value float64) bool { return !(math.Abs(value) <= math.MaxFloat64) })
}
