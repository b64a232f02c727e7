package plugins

import (
	"context"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/operators"
)

// mostPicks keeps a task within the size of a gRPC message.
const mostPicks = 500_000

// Picked returns the window with only some outputs, whose indices increase, so that the others do
// not cross to the host. It returns nil if the plugin does not offer that.
func (m remoteMap) Picked(indices []int) operators.Map {
	if !m.client.claim.picks || m.steps == nil || m.gaps != nil || len(indices) == 0 || len(indices) > mostPicks {
		return nil
	}
	m.gaps = make([]int64, len(indices))
	last := -1
	for k, i := range indices {
		m.gaps[k], last = int64(i-last), i
	}
	return m
}

// pick returns the last window, with only some of its outputs.
func (s *served) pick(gaps []int64) (sized, error) {
	outputs, inputs := s.window.Dims()
	if len(s.states) != outputs {
		s.states = make([]float64, outputs)
	}
	p, last := picks{indices: make([]int, len(gaps)), all: s.states, inputs: inputs}, -1
	for k, gap := range gaps {
		if gap < 1 || gap >= int64(outputs-last) {
			return nil, fmt.Errorf("pick %d (counting from 0) does not follow the last within the window's %d outputs", k, outputs)
		}
		last += int(gap)
		p.indices[k] = last
	}
	return pickedMap{p, s.window}, nil
}

// picks is the layout that a picked map and its Jacobian share.
type picks struct {
	indices []int
	all     []float64 // workspace for every output
	inputs  int
}

func (p picks) Dims() (outputs, inputs int) { return len(p.indices), p.inputs }

func (p picks) gather(dst []float64) {
	for k, i := range p.indices {
		dst[k] = p.all[i]
	}
}

type pickedMap struct {
	picks
	whole operators.Map
}

func (m pickedMap) Evaluate(ctx context.Context, dst, x []float64) error {
	err := m.whole.Evaluate(ctx, m.all, x)
	if m.gather(dst); kernels.FirstNotFinite(m.all) >= 0 {
		for k := range dst {
			dst[k] = math.NaN()
		}
	}
	return err
}

func (m pickedMap) Linearize(ctx context.Context, x []float64) (operators.Linear, error) {
	j, err := m.whole.Linearize(ctx, x)
	if err == nil {
		err = checkJacobian(m.whole, j)
	}
	return pickedJacobian{m.picks, j}, err
}

type pickedJacobian struct {
	picks
	whole operators.Linear
}

// Apply reports the ω of all the outputs, which only estimates that of a few.
func (j pickedJacobian) Apply(ctx context.Context, dst, dx []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := j.whole.Apply(ctx, j.all, dx, acc)
	j.gather(dst)
	report.Estimated = report.Estimated || report.Omega > 0
	return report, err
}

func (j pickedJacobian) ApplyTranspose(ctx context.Context, dst, dy []float64, acc operators.Accuracy) (operators.Report, error) {
	clear(j.all)
	for k, i := range j.indices {
		j.all[i] = dy[k]
	}
	return j.whole.ApplyTranspose(ctx, dst, j.all, acc)
}
