package native

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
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

// settings are what the host asks for: the options, and the sizes that it expects, or 0.
type settings struct {
	Options         json.RawMessage
	Inputs, Outputs int
}

func settingsOf(setup plugins.Setup) (settings, error) {
	s := settings{Inputs: setup.Inputs, Outputs: setup.Outputs}
	err := setup.Options(&s.Options)
	return s, err
}

// facts are the answers to the library's questions other than options. It reads them through
// pointers, on any of its threads.
type facts struct {
	step         atomic.Int64
	communicator atomic.Int32
	size, offset int64 // of the whole state, and of this rank's part within it
}

// instance is a library that has been set up.
type instance struct {
	*library
	shared  *shared
	options *options
	facts   *facts
	pinner  runtime.Pinner // the library may keep the pointers that it is given
	ready   bool           // its setup has returned 0

	step        func() int  // gives the step that the call in progress advances from
	folder      answer      // where trustvar_write is to write
	askedForMPI atomic.Bool // it has called trustvar_comm

	// The sizes are copied, so that no stray write can change them.
	inputs, outputs int

	scratch []float64 // see copyOf
}

// copyOf returns the address of a copy of x. A Fortran model often advances its state in place, but
// the caller goes on using x. No caller reads a dx or dy again, so those need no copy.
// Only the library's thread may call it.
func (i *instance) copyOf(x []float64) *float64 {
	i.scratch = append(i.scratch[:0], x...)
	return pointer(i.scratch)
}

// share returns the length and the offset of one of several nearly equal parts of n values.
func share(n, part, parts int) (length, offset int) {
	length, longer := n/parts, n%parts
	offset = part*length + min(part, longer)
	if part < longer {
		length++
	}
	return length, offset
}

// configure calls trustvar_setup, on one of several ranks that share the vectors.
func (l *library) configure(s settings, rank, ranks int, step func() int) (*instance, error) {
	l.release()
	inputs, offset := share(s.Inputs, rank, ranks)
	outputs, _ := share(s.Outputs, rank, ranks)
	i := &instance{
		library: l, step: step, options: &options{answers: map[question]answer{}},
		shared: &shared{inputs: int64(inputs), outputs: int64(outputs), option: l.lookup},
		facts:  &facts{size: int64(s.Inputs), offset: int64(offset)},
	}
	if err := json.Unmarshal(s.Options, &i.options.given); err != nil {
		return nil, fmt.Errorf("options: %w", err)
	}
	i.pinner.Pin(i.shared)
	i.pinner.Pin(i.facts)
	_, err := i.enter("trustvar_setup", operators.Accuracy{}, func() int32 {
		l.current = i
		status := l.setup(i.shared)
		i.ready = status == 0
		return status
	})
	if err != nil {
		return nil, err
	}
	if l.multiply != nil {
		i.shared.outputs = i.shared.inputs
	}
	i.inputs, i.outputs = int(i.shared.inputs), int(i.shared.outputs)
	if min(i.inputs, i.outputs) < 0 {
		return nil, fmt.Errorf("trustvar_setup left inputs at %d and outputs at %d, but neither may be negative", i.inputs, i.outputs)
	}
	return i, i.options.unknown()
}

// place tells the library where its part lies, once all the ranks have been set up. inputs and
// outputs are the totals.
func (i *instance) place(offset, inputs, outputs int) error {
	i.facts.size, i.facts.offset = int64(inputs), int64(offset)
	switch {
	case inputs == 0:
		return errors.New("trustvar_setup left inputs at 0: it must set the size when the host gives none")
	case outputs == 0:
		return errors.New("trustvar_setup left outputs at 0: it must set the length of f(x), which for a model is inputs")
	}
	return nil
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

// answer is option_ of trustvar.h. It returns the address of a value and sets its length.
func (i *instance) answer(name string, k kind, length *int64) uintptr {
	var a answer
	switch k {
	case currentStep:
		i.facts.step.Store(int64(i.step()))
		a = answer{unsafe.Pointer(&i.facts.step), 1}
	case communicator:
		i.askedForMPI.Store(true)
		i.facts.communicator.Store(i.communicator())
		a = answer{unsafe.Pointer(&i.facts.communicator), 1}
	case wholeSize:
		a = answer{unsafe.Pointer(&i.facts.size), 1}
	case partOffset:
		a = answer{unsafe.Pointer(&i.facts.offset), 1}
	case outputFolder:
		a = i.folder
	default:
		a = i.options.lookup(name, k)
	}
	*length = int64(a.length)
	return uintptr(a.address)
}

// enter makes one call to the library, and returns the accuracy and the error that it reports.
func (i *instance) enter(name string, acc operators.Accuracy, f func() int32) (operators.Report, error) {
	s := i.shared
	s.omega, s.reached, s.estimated, s.message[0] = acc.Omega, 0, 0, 0
	var status int32
	i.call(name, func() { status = f() })

	report := operators.Report{Omega: s.reached, Estimated: s.estimated != 0, Cost: operators.Cost{Products: 1}}
	message, _, _ := bytes.Cut(s.message[:], []byte{0})
	switch fault := i.options.takeFault(); {
	case fault != nil: // an option of the wrong type may be why the function failed, so it comes first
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

// product is enter for a function that reads cols values from v and writes rows values to dst.
// It checks the lengths, because C would run past the end of a short slice.
func (i *instance) product(name string, acc operators.Accuracy, rows, cols int, dst, v []float64, f func() int32) (operators.Report, error) {
	if len(dst) != rows || len(v) != cols {
		return operators.Report{}, fmt.Errorf("%w: %s maps %d values to %d, not %d to %d", operators.ErrSize, name, cols, rows, len(v), len(dst))
	}
	clear(dst)
	return i.enter(name, acc, f)
}

func (i *instance) Dims() (outputs, inputs int) { return i.outputs, i.inputs }

// A vector of a rank may be empty, and then has no element to take the address of.
func pointer(v []float64) *float64 { return unsafe.SliceData(v) }

func (i *instance) evaluate(dst, x []float64) error {
	_, err := i.product("trustvar_apply", operators.Accuracy{}, i.outputs, i.inputs, dst, x,
		func() int32 { return i.apply(i.shared, i.copyOf(x), pointer(dst)) })
	return err
}

func (i *instance) applyTangent(dst, x, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	if i.tangent == nil {
		return operators.Report{}, errors.New("it does not define trustvar_tangent, and needs a host that can do without one")
	}
	return i.product("trustvar_tangent", acc, i.outputs, i.inputs, dst, dx,
		func() int32 { return i.tangent(i.shared, i.copyOf(x), pointer(dx), pointer(dst)) })
}

func (i *instance) applyAdjoint(dst, x, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	return i.product("trustvar_adjoint", acc, i.inputs, i.outputs, dst, dy,
		func() int32 { return i.adjoint(i.shared, i.copyOf(x), pointer(dy), pointer(dst)) })
}

func (i *instance) applyCovariance(dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	name, f := "trustvar_multiply", i.multiply
	if i.background != nil {
		name, f = "trustvar_covariance", i.covariance
	}
	return i.product(name, acc, i.inputs, i.inputs, dst, x, func() int32 { return f(i.shared, i.copyOf(x), pointer(dst)) })
}
