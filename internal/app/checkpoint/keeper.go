package checkpoint

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/numerics/private"
	"github.com/trustvar/trustvar/trustregion"
)

// ErrChanged is wrapped by the errors for a checkpoint of another problem.
var ErrChanged = errors.New("the problem has changed since the checkpoint")

// Keeper follows one run and keeps its checkpoint up to date.
//
// The file is written beside the solver, which never waits for the disk. A state
// is passed over only if a newer one arrives before the writer is ready for it.
type Keeper struct {
	dir      string
	restarts func() int
	earlier  *File // that the run resumes; may be nil

	next    Header // of the solver's current point
	unsaved bool   // the solver has yet to offer the state that goes with next
	refusal error

	latest *File
	writer *writer
}

// NewKeeper returns the keeper of a run that starts afresh. restarts counts those
// of the run's plugins. The caller must close the result.
func NewKeeper(dir string, problem fingerprint.Fingerprint, restarts func() int) *Keeper {
	return &Keeper{
		dir: dir, restarts: restarts, next: Header{Version: version, Problem: problem},
		writer: startWriter(func(f *File) int64 { return private.Of(f.Solver).Size }, func(f *File) error { return f.write(dir) }),
	}
}

// Resume makes the run go on from the checkpoint in the folder, and returns its
// header. If there is none, the error is [io/fs.ErrNotExist].
func (k *Keeper) Resume() (Header, error) {
	f, err := Read(k.dir)
	if err != nil {
		return Header{}, err
	}
	if changes := k.next.Problem.Changes(f.Problem); changes != nil {
		return Header{}, changed(k.dir, changes)
	}
	k.earlier, k.latest, k.next = f, f, f.Header
	k.next.Version, k.next.Finished = version, false
	return f.Header, nil
}

func changed(dir string, changes []string) error {
	const most = 10
	if n := len(changes); n > most {
		changes = append(changes[:most], fmt.Sprintf("and %d more", n-most))
	}
	return fmt.Errorf("%w in %s:\n  %s", ErrChanged, dir, strings.Join(changes, "\n  "))
}

// SetAside renames the checkpoint of an unfinished run to PreviousName, in case it
// was only by oversight that this run does not resume it. It returns the steps that
// that run had tried, or 0 if there was nothing worth keeping.
func (k *Keeper) SetAside() (iterations int, err error) {
	if f, err := read(k.dir, false); err == nil && !f.Finished && f.Iterations > 0 {
		return f.Iterations, os.Rename(filepath.Join(k.dir, Name), filepath.Join(k.dir, PreviousName))
	}
	return 0, nil
}

// Attach returns the settings, changed to resume if the run does, and to tell the
// keeper of each step as well as their own observer.
func (k *Keeper) Attach(s trustregion.Settings) trustregion.Settings {
	if k.earlier != nil {
		s.Resume = k.earlier.Solver
	}
	own := s.Observer
	s.Observer.Start = func(cost float64) {
		if k.start(cost); own.Start != nil && k.refusal == nil {
			own.Start(cost)
		}
	}
	s.Observer.Step = func(it trustregion.Iteration) {
		if k.step(it); own.Step != nil {
			own.Step(it)
		}
	}
	s.Observer.Checkpoint = k.offer
	return s
}

// start notes the first cost of a fresh run, or checks that of a resumed one against the checkpoint.
func (k *Keeper) start(cost float64) {
	e := k.earlier
	if e == nil {
		// A cost that has fallen to rounding level need not repeat in any digit.
		k.next.CostFloor = 1e-16 * cost
		k.moveTo(cost, 0)
	} else if !(math.Abs(cost-e.Cost) <= e.CostMargin) {
		k.refusal = fmt.Errorf("%w in %s:\n  the cost at its point was %.10g and is now %.10g, "+
			"so a plugin, or something that it reads, is not as it was", ErrChanged, k.dir, e.Cost, cost)
	}
}

func (k *Keeper) step(it trustregion.Iteration) {
	if it.Outcome != trustregion.Accepted {
		return
	}
	c, open := it.Counts, 0.0
	k.next.Iterations, k.next.CGIterations, k.next.CovarianceProducts = c.Iterations, c.CGIterations, c.Cost.Inner
	if c.Cost.Inner > 0 { // inner solves leave a cost open by a hundredth of the predicted decrease
		open = math.Abs(it.Predicted) / 50
	}
	k.moveTo(it.Cost, open)
}

// repeatable is the relative difference allowed between two runs of the same problem. A model in
// single precision does not repeat better than this on another machine.
const repeatable = 1e-6

// moveTo notes the cost at a new point. open is how much of it the inner solves have left uncertain.
func (k *Keeper) moveTo(cost, open float64) {
	k.next.Cost, k.next.CostMargin = cost, repeatable*cost+k.next.CostFloor+open
	k.unsaved = true
}

// offer saves the solver's state, unless it is the one that the run has just resumed from.
func (k *Keeper) offer(state *trustregion.Checkpoint) error {
	if k.refusal != nil || k.latest == k.earlier && !k.unsaved {
		return k.refusal
	}
	k.latest, k.unsaved = &File{Header: k.next, Solver: state}, false
	k.latest.PluginRestarts += k.restarts()
	k.writer.put(k.latest)
	return nil
}

// Finish records that the run has got as far as it can.
func (k *Keeper) Finish() {
	if k.latest != nil && !k.latest.Finished {
		k.latest = new(*k.latest)
		k.latest.Finished = true
		k.writer.put(k.latest)
	}
}

// Trouble returns, once, why a checkpoint could not be written. That does not end
// a run: the disk may have room again for the next one, or for the results.
func (k *Keeper) Trouble() error { return k.writer.trouble() }

// Close waits until the newest state is on disk, and reports whether it is. It may
// be called again.
func (k *Keeper) Close() (saved bool) { return k.writer.close() == nil && k.latest != nil }

// Writing returns the time that the writes have taken, once the keeper is closed.
func (k *Keeper) Writing() time.Duration { return k.writer.spent }

// Discard closes the keeper, and removes the checkpoint if this run began it.
func (k *Keeper) Discard() {
	if k.Close() && k.earlier == nil {
		_ = os.Remove(filepath.Join(k.dir, Name)) // it does no harm if it stays
	}
}
