package plugins

import (
	"context"
	"errors"
	"fmt"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// served is the operator that a server has built for one set of options, and all that depends on it.
type served struct {
	operator       sized // nil if the last build failed
	kind           pluginv1.Kind
	changes        string // to the configured options
	linearizations map[uint64]linearization

	// The last trajectory, since a run asks for the same one again and again.
	steps  []int64
	forced bool
	window operators.Map
	states []float64 // all its outputs, when only some are picked
}

type linearization struct {
	operators.Linear
	release context.CancelFunc
}

// construct replaces the operator by one for the request's options, with some changes.
func (s *server) construct(request *pluginv1.ConfigureRequest, changes string) error {
	for _, l := range s.linearizations {
		l.release()
	}
	s.served = served{}

	setup := Setup{
		Inputs: int(request.GetInputs()), Outputs: int(request.GetOutputs()),
		options: &options{text: changed(request.GetOptions(), changes)}, clock: &s.clock,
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
	operator = asFunctions(operator)
	if f, ok := operator.(functional); ok {
		if err := f.missingFunction(); err != nil {
			return err
		}
	}
	if outputs, inputs := operator.Dims(); outputs < 1 || inputs < 1 {
		return refusalError{fmt.Errorf("its operator maps %d values to %d, and must know both sizes", inputs, outputs)}
	}
	s.served = served{operator: operator, kind: kind, changes: changes, linearizations: map[uint64]linearization{}}
	return nil
}

// change builds the operator again, unless it has these changes to its options already.
func (s *server) change(changes string) error {
	switch {
	case s.request == nil:
		return errors.New("it has not been configured")
	case s.operator != nil && s.changes == changes:
		return nil
	}
	if err := s.construct(s.request, changes); err != nil {
		return err
	}
	if s.shape() != s.configured {
		s.operator = nil
		return fmt.Errorf("with the options %s it has another kind of operator or other sizes", changes)
	}
	return nil
}

// shape is what no change of options may alter.
type shape struct {
	kind            pluginv1.Kind
	outputs, inputs int
}

func (s *served) shape() shape {
	outputs, inputs := s.operator.Dims()
	return shape{s.kind, outputs, inputs}
}

// describe tells the host what is served, and which parts of the protocol it may use.
func (s *served) describe(reply *pluginv1.ConfigureReply) {
	outputs, inputs := s.operator.Dims()
	reply.Kind, reply.Inputs, reply.Outputs = s.kind, int64(inputs), int64(outputs)
	reply.AcceptsForced, reply.AcceptsKeepOpen, reply.AcceptsBatches, reply.AcceptsChanges = true, true, true, true
	reply.AcceptsPicks = s.kind == pluginv1.Kind_KIND_MAP
	if f, ok := s.operator.(functional); ok && s.kind == pluginv1.Kind_KIND_MAP {
		reply.ApplyOnly, reply.AdjointOnly = f.applyOnly(), f.adjointOnly()
	}
	// The map of a shared library has these two methods.
	if m, ok := s.operator.(interface{ LacksTangent() bool }); ok {
		reply.AdjointOnly = m.LacksTangent()
	}
	if m, ok := s.operator.(interface{ BuiltOncePerProcess() bool }); ok {
		reply.AcceptsChanges = !m.BuiltOncePerProcess()
	}
}
