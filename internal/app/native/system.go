package native

import (
	"cmp"
	"fmt"

	"github.com/trustvar/trustvar/operators"
)

// systemPart is a library as a [system.Part].
type systemPart struct {
	*instance
	simulated []float64

	// ready comes before each call. It returns the error of any rank that will not make the call.
	ready func() error
}

func newSystemPart(i *instance, ready func() error) systemPart {
	return systemPart{i, make([]float64, i.outputs), ready}
}

// exact makes a call, which may not be inexact: a system has no way to allow for that.
func (s systemPart) exact(call func() (operators.Report, error)) error {
	if err := s.ready(); err != nil {
		return err
	}
	report, err := call()
	if report.Omega > 0 {
		return cmp.Or(err, fmt.Errorf("it set omega_reached to %v, but the products of a system must be exact", report.Omega))
	}
	return err
}

func (s systemPart) Background() ([]float64, error) {
	x := make([]float64, s.inputs)
	return x, s.exact(func() (operators.Report, error) {
		return s.enter("trustvar_background", operators.Accuracy{}, func() int32 { return s.background(s.shared, pointer(x)) })
	})
}

func (s systemPart) Covariance(dst, v []float64) error {
	return s.exact(func() (operators.Report, error) { return s.applyCovariance(dst, v, operators.Accuracy{}) })
}

func (s systemPart) Apply(x []float64) ([]float64, error) {
	return s.simulated, s.exact(func() (operators.Report, error) { return operators.Report{}, s.evaluate(s.simulated, x) })
}

func (s systemPart) Tangent(dst, x, dx []float64) error {
	return s.exact(func() (operators.Report, error) { return s.applyTangent(dst, x, dx, operators.Accuracy{}) })
}

func (s systemPart) Adjoint(dst, x, dy []float64) error {
	return s.exact(func() (operators.Report, error) { return s.applyAdjoint(dst, x, dy, operators.Accuracy{}) })
}

func (s systemPart) Writes() bool { return s.write != nil }

func (s systemPart) Write(x []float64, folder string) error {
	if s.folder = convert(folder, text); s.folder.address == nil {
		return fmt.Errorf("%q cannot be the name of a folder", folder)
	}
	s.pinner.Pin(s.folder.address)
	return s.exact(func() (operators.Report, error) {
		return s.enter("trustvar_write", operators.Accuracy{}, func() int32 { return s.write(s.shared, s.copyOf(x)) })
	})
}

// systemComm is a team as a [system.Communicator]. Each method first checks that no rank has failed.
type systemComm struct{ team *team }

func (c systemComm) Rank() int { return c.team.Rank }
func (c systemComm) Size() int { return c.team.Size }

func (c systemComm) Scatter(part, whole []float64, lengths []int) error {
	return c.together(func() { c.team.Scatter(part, whole, lengths) })
}

func (c systemComm) Gather(whole, part []float64, lengths []int) error {
	return c.together(func() { c.team.Gather(whole, part, lengths) })
}

func (c systemComm) Sum(values []float64) error { return c.together(func() { c.team.Sum(values) }) }

func (c systemComm) together(communicate func()) error {
	err := c.team.check(nil)
	if err == nil {
		communicate()
	}
	return err
}
