package native

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// shared is struct trustvar_plugin.
type shared struct {
	inputs, outputs int64
	_               uintptr // the library's data
	omega, reached  float64
	estimated       int64
	option          uintptr
	message         [1024]byte
}

// instance is a library that has been set up.
type instance struct {
	*library
	shared  *shared
	options *options
	pinner  runtime.Pinner // the library may keep the pointer to shared
	ready   bool           // its setup has returned 0

	told plugins.Setup
	step *atomic.Int64 // where the library reads the step

	// The sizes are copied, so that no stray write can change them.
	inputs, outputs int
}

func (l *library) configure(setup plugins.Setup) (*instance, error) {
	l.release()
	i := &instance{
		library: l, told: setup, step: new(atomic.Int64), options: &options{answers: map[question]answer{}},
		shared: &shared{inputs: int64(setup.Inputs), outputs: int64(setup.Outputs), option: l.lookup},
	}
	if err := setup.Options(&i.options.given); err != nil {
		return nil, err
	}
	i.pinner.Pin(i.shared)
	i.pinner.Pin(i.step)
	_, err := i.enter("trustvar_setup", operators.Accuracy{}, func() int32 {
		l.current = i
		status := l.setup(i.shared)
		i.ready = status == 0
		return status
	})
	if err != nil {
		return nil, err
	}
	if err := i.options.unknown(); err != nil {
		return nil, err
	}

	i.inputs, i.outputs = int(i.shared.inputs), int(i.shared.outputs)
	if l.multiply != nil {
		i.outputs, i.shared.outputs = i.inputs, i.shared.inputs
	}
	switch {
	case i.inputs < 1:
		return nil, fmt.Errorf("trustvar_setup left inputs at %d: it must set the size when the host gives none", i.inputs)
	case i.outputs < 1:
		return nil, fmt.Errorf("trustvar_setup left outputs at %d: it must set the length of f(x), which for a model is inputs", i.outputs)
	}
	return i, nil
}

// release finishes the current instance, if there is one.
func (l *library) release() {
	l.call("trustvar_finish", func() {
		i := l.current
		if i == nil {
			return
		}
		if i.ready && l.finish != nil {
			l.finish(i.shared)
		}
		i.pinner.Unpin()
		i.options.pinner.Unpin()
		l.current = nil
	})
}

// lookupStep returns the address of the present step. Any of the library's threads may ask.
func (i *instance) lookupStep() uintptr {
	i.step.Store(int64(i.told.Step()))
	return uintptr(unsafe.Pointer(i.step))
}

// enter makes one call, and collects what the library has to say of it.
func (i *instance) enter(name string, acc operators.Accuracy, f func() int32) (operators.Report, error) {
	s := i.shared
	s.omega, s.reached, s.estimated, s.message[0] = acc.Omega, 0, 0, 0
	var status int32
	i.call(name, func() { status = f() })

	report := operators.Report{Omega: s.reached, Estimated: s.estimated != 0, Cost: operators.Cost{Products: 1}}
	message, _, _ := bytes.Cut(s.message[:], []byte{0})
	switch fault := i.options.takeFault(); {
	case fault != nil: // which may well be why the function failed
		return report, fault
	case status != 0 && len(message) > 0:
		return report, fmt.Errorf("%s returned %d: %s", name, status, message)
	case status != 0:
		return report, fmt.Errorf("%s returned %d; it can say why with trustvar_fail", name, status)
	case len(message) > 0:
		return report, fmt.Errorf("%s called trustvar_fail, though it returned 0: %s", name, message)
	case !(s.reached >= 0):
		return report, fmt.Errorf("%s set omega_reached to %v, but it must be 0 or more", name, s.reached)
	}
	return report, nil
}

// product is enter for a function that writes rows values to dst from the cols
// of v. C would not notice a short slice.
func (i *instance) product(name string, acc operators.Accuracy, rows, cols int, dst, v []float64, f func() int32) (operators.Report, error) {
	if len(dst) != rows || len(v) != cols {
		return operators.Report{}, fmt.Errorf("%w: %s maps %d values to %d, not %d to %d", operators.ErrSize, name, cols, rows, len(v), len(dst))
	}
	clear(dst)
	return i.enter(name, acc, f)
}

func (i *instance) Dims() (outputs, inputs int) { return i.outputs, i.inputs }

func (i *instance) evaluate(dst, x []float64) error {
	_, err := i.product("trustvar_apply", operators.Accuracy{}, i.outputs, i.inputs, dst, x,
		func() int32 { return i.apply(i.shared, &x[0], &dst[0]) })
	return err
}

func (i *instance) asMap() operators.Map {
	if i.adjoint == nil {
		return applyOnly{plugins.Functions{Inputs: i.inputs, Outputs: i.outputs, Apply: i.evaluate}, i.library}
	}
	return differentiable{i}
}

// BuiltOncePerProcess tells the server that a change of options takes a new process.
func (l *library) BuiltOncePerProcess() bool { return !l.repeatsSetup }

type applyOnly struct {
	plugins.Functions
	*library
}

type differentiable struct{ *instance }

// LacksTangent tells the server to leave the tangent to the host.
func (m differentiable) LacksTangent() bool { return m.tangent == nil }

func (m differentiable) Evaluate(_ context.Context, dst, x []float64) error {
	return m.evaluate(dst, x)
}

func (m differentiable) Linearize(_ context.Context, x []float64) (operators.Linear, error) {
	if len(x) != m.inputs {
		return nil, fmt.Errorf("%w: the library takes %d values, not %d", operators.ErrSize, m.inputs, len(x))
	}
	return jacobian{m.instance, slices.Clone(x)}, nil
}

type jacobian struct {
	*instance
	x []float64
}

func (j jacobian) Apply(_ context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	if j.tangent == nil {
		return operators.Report{}, errors.New("it does not define trustvar_tangent, and needs a host that can do without one")
	}
	return j.product("trustvar_tangent", acc, j.outputs, j.inputs, dst, dx,
		func() int32 { return j.tangent(j.shared, &j.x[0], &dx[0], &dst[0]) })
}

func (j jacobian) ApplyTranspose(_ context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	return j.product("trustvar_adjoint", acc, j.inputs, j.outputs, dst, dy,
		func() int32 { return j.adjoint(j.shared, &j.x[0], &dy[0], &dst[0]) })
}

type covariance struct{ *instance }

func (c covariance) Apply(_ context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	return c.product("trustvar_multiply", acc, c.inputs, c.inputs, dst, x,
		func() int32 { return c.multiply(c.shared, &x[0], &dst[0]) })
}
