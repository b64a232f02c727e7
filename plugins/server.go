package plugins

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"google.golang.org/grpc"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// sized is an operators.Map or an operators.Operator.
type sized interface{ Dims() (outputs, inputs int) }

type builder func(Setup) (sized, pluginv1.Kind, error)

// server is the plugin's side of the protocol.
type server struct {
	pluginv1.UnimplementedPluginServer
	build       builder
	onConfigure func(stream context.Context)

	mu sync.Mutex // a cancelled call may still be running when the next arrives
	sender
	kind           pluginv1.Kind
	operator       sized
	linearizations map[uint64]linearization
	vectors        []float64 // the input and output of a call, end to end

	// The last trajectory, since a run asks for the same one again and again.
	steps  []int64
	window operators.Map
}

type linearization struct {
	operators.Linear
	release context.CancelFunc
}

func (s *server) Configure(request *pluginv1.ConfigureRequest, stream grpc.ServerStreamingServer[pluginv1.ConfigureReply]) error {
	s.onConfigure(stream.Context())
	reply := new(pluginv1.ConfigureReply)
	reply.Failure = s.guard(func() error { return s.configure(request, reply) })
	if err := stream.Send(reply); err != nil {
		return err
	}
	<-stream.Context().Done()
	return nil
}

func (s *server) configure(request *pluginv1.ConfigureRequest, reply *pluginv1.ConfigureReply) error {
	setup := Setup{
		Inputs: int(request.GetInputs()), Outputs: int(request.GetOutputs()),
		options: &options{text: request.GetOptions()},
	}
	operator, kind, err := s.build(setup)
	if err == nil && !setup.options.read {
		err = setup.Options(&struct{}{})
	}
	if err != nil {
		return refusalError{err}
	}
	if operator == nil {
		return errors.New("it built neither an operator nor an error")
	}
	if f, ok := operator.(interface{ missingFunction() error }); ok {
		if err := f.missingFunction(); err != nil {
			return err
		}
	}
	outputs, inputs := operator.Dims()
	if outputs < 1 || inputs < 1 {
		return refusalError{fmt.Errorf("its operator maps %d values to %d, and must know both sizes", inputs, outputs)}
	}
	s.operator, s.kind, s.linearizations = operator, kind, map[uint64]linearization{}
	reply.Kind, reply.Inputs, reply.Outputs = kind, int64(inputs), int64(outputs)
	return nil
}

// refusalError blames the user's options or sizes rather than the plugin.
type refusalError struct{ error }

// guard runs f alone, and describes its error or panic.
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
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	if failure := s.guard(func() error { return s.call(first, stream) }); failure != nil {
		return stream.Send(&pluginv1.CallReply{Failure: failure})
	}
	return nil
}

func (s *server) call(first *pluginv1.CallRequest, stream serverStream) error {
	ctx, task := stream.Context(), first.GetTask()
	if err := ctx.Err(); err != nil { // cancelled while it waited, and perhaps overtaken
		return err
	}
	for _, id := range task.GetRelease() {
		if l, ok := s.linearizations[id]; ok {
			l.release()
			delete(s.linearizations, id)
		}
	}
	op, err := s.operation(task)
	if err != nil {
		return err
	}
	if task.GetLength() != int64(op.inputs) {
		return fmt.Errorf("it was sent %d values instead of %d", task.GetLength(), op.inputs)
	}
	n := op.inputs + op.outputs
	if len(s.vectors) < n {
		s.vectors = make([]float64, n)
	}
	x, dst := s.vectors[:op.inputs:op.inputs], s.vectors[op.inputs:n:n]
	if err := receive(x, first, stream.Recv); err != nil {
		return err
	}

	report, err := op.run(ctx, dst, x, operators.Accuracy{Omega: task.GetOmega()})
	if err != nil {
		return err
	}
	result := &pluginv1.Result{
		Length: int64(len(dst)), Omega: report.Omega, Estimated: report.Estimated,
		Products: int64(report.Cost.Products), InnerProducts: int64(report.Cost.Inner),
	}
	return s.send(dst, func(data []byte) error {
		reply := &pluginv1.CallReply{Result: result, Data: data}
		result = nil
		return stream.Send(reply)
	})
}

// operation is what a task asks for, in the shape of a product.
type operation struct {
	outputs, inputs int
	run             func(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error)
}

func (s *server) operation(task *pluginv1.Task) (operation, error) {
	target, err := s.target(task)
	if err != nil {
		return operation{}, err
	}
	outputs, inputs := target.Dims()
	m, isMap := target.(operators.Map)
	j, isLinear := target.(operators.Linear)
	switch op := task.GetOperation(); {
	case op == opApply && s.kind == pluginv1.Kind_KIND_SYMMETRIC:
		return operation{outputs, inputs, target.(operators.Operator).Apply}, nil
	case op == opApply && isMap:
		return operation{outputs, inputs, func(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
			return operators.Report{}, m.Evaluate(ctx, dst, x)
		}}, nil
	case op == opLinearize && isMap:
		return operation{0, inputs, func(ctx context.Context, _, x []float64, _ operators.Accuracy) (operators.Report, error) {
			return operators.Report{}, s.linearize(ctx, m, task.GetLinearization(), x)
		}}, nil
	case op == opTangent && isLinear:
		return operation{outputs, inputs, j.Apply}, nil
	case op == opAdjoint && isLinear:
		return operation{inputs, outputs, j.ApplyTranspose}, nil
	}
	return operation{}, fmt.Errorf("it cannot do %v", task.GetOperation())
}

// target returns the Jacobian, trajectory or operator that a task is about.
func (s *server) target(task *pluginv1.Task) (sized, error) {
	id, steps := task.GetLinearization(), task.GetSteps()
	m, isMap := s.operator.(operators.Map)
	switch {
	case s.operator == nil:
		return nil, errors.New("it has not been configured")
	case id != 0 && task.GetOperation() != opLinearize:
		if l, ok := s.linearizations[id]; ok {
			return l.Linear, nil
		}
		return nil, fmt.Errorf("it holds no linearisation %d", id)
	case len(steps) == 0:
		return s.operator, nil
	case !isMap:
		return nil, errors.New("only a model can take steps")
	case !slices.Equal(steps, s.steps):
		window, err := operators.Trajectory(m, convert[int](steps))
		if err != nil {
			return nil, err
		}
		s.steps, s.window = steps, window
	}
	return s.window, nil
}

// linearize stores the Jacobian at x. Its context ends with the call's only
// while it is being made; after that, when the host releases it.
func (s *server) linearize(call context.Context, m operators.Map, id uint64, x []float64) error {
	lifetime, release := context.WithCancel(context.Background())
	defer context.AfterFunc(call, release)()
	j, err := m.Linearize(lifetime, x)
	if err == nil {
		err = checkJacobian(m, j)
	}
	if err != nil {
		release()
		return err
	}
	s.linearizations[id] = linearization{j, release}
	return nil
}

func checkJacobian(m operators.Map, j operators.Linear) error {
	if j == nil {
		return errors.New("it returned neither a Jacobian nor an error")
	}
	outputs, inputs := m.Dims()
	if rows, cols := j.Dims(); rows != outputs || cols != inputs {
		return fmt.Errorf("its Jacobian is %d×%d instead of %d×%d", rows, cols, outputs, inputs)
	}
	return nil
}
