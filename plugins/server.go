package plugins

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"strings"
	"sync"

	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/internal/numerics/clock"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
	"github.com/trustvar/trustvar/plugins/internal/shm"
)

// sized is an operators.Map or an operators.Operator.
type sized interface{ Dims() (outputs, inputs int) }

type builder func(Setup) (sized, pluginv1.Kind, error)

// server is the plugin's side of the protocol.
type server struct {
	pluginv1.UnimplementedPluginServer
	build builder
	local bool // the host started this process, and may share memory with it

	// admit returns a context that ends with the host's session, or nil to turn it away.
	admit func(stream context.Context, host string) context.Context

	mu sync.Mutex // a cancelled call may still be running when the next arrives
	sender
	request    *pluginv1.ConfigureRequest // nil until one has been accepted
	configured shape
	served
	clock   stepClock
	vectors vectors
}

func (s *server) Configure(request *pluginv1.ConfigureRequest, stream grpc.ServerStreamingServer[pluginv1.ConfigureReply]) error {
	session := s.admit(stream.Context(), request.GetHost())
	if session == nil {
		return stream.Send(&pluginv1.ConfigureReply{Failure: &pluginv1.Failure{Message: "it is serving another run"}})
	}
	reply := new(pluginv1.ConfigureReply)
	reply.Failure = s.guard(func() error {
		if err := session.Err(); err != nil { // it ended while waiting for the lock, and a newer one may have begun
			return err
		}
		return s.configure(request, reply)
	})
	if err := stream.Send(reply); err != nil {
		return err
	}
	<-session.Done()
	return nil
}

func (s *server) configure(request *pluginv1.ConfigureRequest, reply *pluginv1.ConfigureReply) error {
	s.request = nil
	if err := s.construct(request, ""); err != nil {
		return err
	}
	s.request, s.configured = request, s.shape()
	s.describe(reply)
	if err := s.describeSystem(reply); err != nil {
		return err
	}
	reply.SharesMemory = s.local && request.GetMemory() != nil && s.vectors.share(request.GetMemory()) == nil
	return nil
}

// refusalError blames the user's options or sizes rather than the plugin.
type refusalError struct{ error }

// guard runs f under the server's lock, and describes its error or panic.
func (s *server) guard(f func() error) (failure *pluginv1.Failure) {
	s.mu.Lock()
	defer s.mu.Unlock()
	defer func() {
		if value := recover(); value != nil {
			failure = &pluginv1.Failure{Message: fmt.Sprintf("panic: %v\n%s", value, panicStack())}
		}
		if failure != nil {
			failure.Message = strings.ToValidUTF8(failure.GetMessage(), "?") // as protobuf demands
		}
	}()
	if err := f(); err != nil {
		_, refused := errors.AsType[refusalError](err)
		return &pluginv1.Failure{Message: err.Error(), Refused: refused}
	}
	return nil
}

// panicStack returns the frames between a panic and the server that recovers it.
func panicStack() string {
	stack := string(debug.Stack())
	if _, below, ok := strings.Cut(stack, "\npanic("); ok {
		lines := strings.SplitN(below, "\n", 3) // the call of panic takes two lines
		stack = lines[len(lines)-1]
	}
	stack, _, _ = strings.Cut(stack, "\ngithub.com/trustvar/trustvar/plugins.(*server)")
	return "    " + strings.ReplaceAll(stack, "\n", "\n    ")
}

type serverStream = grpc.BidiStreamingServer[pluginv1.CallRequest, pluginv1.CallReply]

func (s *server) Call(stream serverStream) error {
	for {
		first, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if failure := s.guard(func() error { return s.call(first, stream) }); failure != nil {
			return stream.Send(&pluginv1.CallReply{Failure: failure})
		}
		if !first.GetTask().GetKeepOpen() {
			return nil
		}
	}
}

func (s *server) call(first *pluginv1.CallRequest, stream serverStream) error {
	ctx, task := stream.Context(), first.GetTask()
	if err := ctx.Err(); err != nil { // it was cancelled while waiting for the lock, and a newer call may have run
		return err
	}
	for _, id := range task.GetRelease() {
		if l, ok := s.linearizations[id]; ok {
			l.release()
			delete(s.linearizations, id)
		}
	}
	op, err := s.batch(task)
	if err != nil {
		return err
	}
	if task.GetLength() != int64(op.inputs) {
		return fmt.Errorf("it was sent %d values instead of %d", task.GetLength(), op.inputs)
	}
	if task.GetMemory() != nil && !s.local {
		return errors.New("it shares no memory with a host that attaches")
	}
	dst, x, inMemory, err := s.vectors.receive(first, stream, op.outputs, op.inputs)
	if err != nil {
		return err
	}

	report, err := op.run(clock.At(ctx, int(task.GetFirstStep())), dst, x, operators.Accuracy{Omega: task.GetOmega()})
	if err = cmp.Or(err, s.clock.check(s.kind, s.request)); err != nil {
		return err
	}
	result := &pluginv1.Result{
		Length: int64(len(dst)), Omega: report.Omega, Estimated: report.Estimated,
		Products: int64(report.Cost.Products), InnerProducts: int64(report.Cost.Inner),
	}
	if result.InMemory = inMemory; inMemory {
		dst = nil
	}
	return s.send(dst, func(data []byte) error {
		reply := &pluginv1.CallReply{Result: result, Data: data}
		result = nil
		return stream.Send(reply)
	})
}

// vectors is where a server keeps the input and the output of a call.
type vectors struct {
	region *shm.Region // the shared memory that the host named last
	own    []float64
}

func (v *vectors) share(memory *pluginv1.Memory) (err error) {
	if !v.region.Is(memory) {
		v.region.Close()
		v.region, err = shm.Open(memory)
	}
	return err
}

// receive returns room for the output, and the input. The operator works in
// shared memory directly, if there is any.
func (v *vectors) receive(first *pluginv1.CallRequest, stream serverStream, outputs, inputs int) (dst, x []float64, inMemory bool, err error) {
	task := first.GetTask()
	if task.GetMemory() == nil {
		n := inputs + outputs
		if len(v.own) < n {
			v.own = make([]float64, n)
		}
		x = v.own[:inputs:inputs]
		return v.own[inputs:n:n], x, false, receive(x, first, stream.Recv, task.GetKeepOpen())
	}
	if err = v.share(task.GetMemory()); err == nil {
		x, err = v.region.Doubles(task.GetInputOffset(), inputs)
	}
	if err != nil {
		return nil, nil, false, err
	}
	if dst, tooSmall := v.region.Doubles(task.GetOutputOffset(), outputs); tooSmall == nil {
		return dst, x, true, nil
	}
	return make([]float64, outputs), x, false, nil
}
