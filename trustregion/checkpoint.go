package trustregion

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/differences"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
)

// progress is what a run has learnt about how to go on.
type progress struct {
	Radius   float64
	Forcing  float64 // ε for the next subproblem
	Expected float64 // a low guess at its decrease
	Caution  float64 // see point.weigh

	Pairs subproblem.RitzPairs

	Scale           []float64 // D
	ScaleIsSingular bool

	Differences differences.State // its Noise is also measured without differences
	Noise       float64           // in the last step's decrease

	Blind      int     // steps too small to judge that were no smaller than LeastBlind
	LeastBlind float64 // the least predicted decrease among such steps

	Unsolved int  // steps whose CG ended in rounding, unable to rule out a far better one
	Direct   bool // CG has proved unable to solve the subproblems

	Newton bool // the model has its second-order term
	Poor   int  // poor predictions in a row without it

	Drift     float64 // the error in the cost from x ≠ xb + Bw
	Realigned int     // how often that has been put right
	Rebuilt   bool    // w has been found afresh from x
}

// checkpointVersion is the first byte of a marshalled Checkpoint.
const checkpointVersion = 1

// Checkpoint is the state of a run between steps. See [Observer] and [Settings].
type Checkpoint struct{ state checkpointState }

// checkpointState and the types within it are stored by field name. A field may be
// added if its zero value is a safe start; none may be renamed or change its
// meaning without a new checkpointVersion and a migration.
type checkpointState struct {
	X, Dual    []float64
	SolveError float64 // how far the inner solves at X had got
	Progress   progress

	// The part of the Result that is known so far.
	InitialCost, StartMoved float64
	StartOutside            int
	Estimated               bool
	Background              TermResult
	Terms                   []TermResult
	Counts                  Counts
	History                 []Iteration
}

// MarshalBinary encodes c in a form that every later release reads.
func (c *Checkpoint) MarshalBinary() ([]byte, error) {
	buffer := bytes.NewBuffer([]byte{checkpointVersion})
	err := gob.NewEncoder(buffer).Encode(c.state)
	return buffer.Bytes(), err
}

// UnmarshalBinary decodes what MarshalBinary wrote.
func (c *Checkpoint) UnmarshalBinary(data []byte) error {
	if len(data) == 0 {
		return errors.New("the checkpoint is empty")
	}
	if data[0] != checkpointVersion {
		return fmt.Errorf("the checkpoint has version %d, and this release reads version %d", data[0], checkpointVersion)
	}
	*c = Checkpoint{}
	if err := gob.NewDecoder(bytes.NewReader(data[1:])).Decode(&c.state); err != nil {
		return fmt.Errorf("the checkpoint is damaged: %w", err)
	}
	return nil
}

// Iterations returns the number of steps that had been tried.
func (c *Checkpoint) Iterations() int { return c.state.Counts.Iterations }

// detached returns p with copies of the slices that a run goes on changing.
func (p progress) detached() progress {
	p.Scale, p.Differences.Steps = slices.Clone(p.Scale), slices.Clone(p.Differences.Steps)
	return p
}

// checkpoint offers the state to the observer.
func (m *minimizer) checkpoint() error {
	if m.Observer.Checkpoint == nil {
		return nil
	}
	pt, r := m.current, &m.Result
	return m.Observer.Checkpoint(&Checkpoint{checkpointState{
		X: slices.Clone(pt.x), Dual: slices.Clone(pt.dual), SolveError: pt.solveError(), Progress: m.detached(),
		InitialCost: r.InitialCost, StartMoved: r.StartMoved, StartOutside: r.StartOutside, Estimated: r.Estimated,
		Background: r.Background, Terms: r.Terms, Counts: r.Counts, History: slices.Clip(r.History),
	}})
}

// resume returns to a checkpoint, and takes its inner solves as far as they had got.
func (m *minimizer) resume(ctx context.Context) error {
	c, pt := m.Resume.state, m.current
	fits := func(v []float64, n int) bool { return v == nil || len(v) == n }
	p := c.Progress
	if len(c.X) != len(pt.x) || len(c.Dual) != len(pt.dual) || !fits(p.Scale, len(pt.x)) ||
		!fits(p.Differences.Steps, len(pt.x)) || !fits(p.Differences.Noise, len(pt.stacked)) ||
		!slices.EqualFunc(c.Terms, pt.departures, func(t TermResult, d []float64) bool { return len(t.InitialDepartures) == len(d) }) {
		return invalid("%w: the checkpoint is of another problem", operators.ErrSize)
	}
	m.progress = p.detached()
	m.Result = Result{
		InitialCost: c.InitialCost, StartMoved: c.StartMoved, StartOutside: c.StartOutside, Estimated: c.Estimated,
		Background: c.Background, Terms: c.Terms, Counts: c.Counts, History: c.History,
	}
	copy(pt.x, c.X)
	m.box.Clip(pt.x)
	if err := m.restartAt(ctx, pt.x, c.Dual); err != nil {
		return err
	}
	if err := m.refine(ctx, m.current, within(c.SolveError*(1+1e-3))); err != nil {
		return err
	}
	if m.Observer.Start != nil {
		m.Observer.Start(m.cost().high)
	}
	return nil
}
