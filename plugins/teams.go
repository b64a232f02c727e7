package plugins

import (
	"context"
	"slices"
	"sync"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/plugins/internal/job"
)

// teams is the MPI job that the workers of a Client share. Each worker has one team of its ranks.
//
// A team can be connected to only once, so a worker that needs a new plugin needs a new job.
// It waits for the other workers' calls to end, and they move to the new job at their next call.
type teams struct {
	config job.Config

	mu      sync.Mutex
	changed sync.Cond
	job     *job.Job // nil before the first start
	counted *job.Job // the last whose loss a worker has counted as a restart
	taken   []bool   // which teams of the job have been connected to
	busy    []bool   // which workers are starting, or in a call
	waiting int      // how many workers are waiting to replace the job
}

// team is one worker's view of the job. Without a launcher it is nil, and enter and close do nothing.
type team struct {
	*teams
	index int
}

// newTeams returns a team for each worker.
func newTeams(config *Config) []*team {
	all := make([]*team, max(1, config.Workers))
	if child.RankPrograms(config.Command, config.Dir) == nil {
		return all
	}
	shared := &teams{busy: make([]bool, len(all)), config: job.Config{
		Command: config.Command, Dir: config.Dir, Env: threadLimits(config.Workers), Teams: len(all),
		Output: config.Output, TempDir: socketParent(),
	}}
	shared.changed.L = &shared.mu
	for i := range all {
		all[i] = &team{shared, i}
	}
	return all
}

// enter keeps the other workers from replacing the job, until leave is called.
func (t *team) enter() (leave func()) {
	if t == nil {
		return func() {}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	for t.waiting > 0 {
		t.changed.Wait()
	}
	t.busy[t.index] = true
	return func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.busy[t.index] = false
		t.changed.Broadcast()
	}
}

// take returns a job in which this team is unused, and starts one if need be. It returns nil
// if ctx ends first.
func (t *team) take(ctx context.Context) *job.Job {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.changed.Broadcast()
	defer context.AfterFunc(ctx, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.changed.Broadcast()
	})()
	defer func(was bool) { t.busy[t.index], t.waiting = was, t.waiting-1 }(t.busy[t.index])
	t.busy[t.index], t.waiting = false, t.waiting+1

	usable := func() bool { return t.job != nil && !t.taken[t.index] && !t.job.Spent() }
	for ctx.Err() == nil && t.job != nil && !usable() && slices.Contains(t.busy, true) {
		t.changed.Wait()
	}
	if ctx.Err() != nil {
		return nil
	}
	if !usable() {
		if t.job != nil {
			t.job.Close(closeTime)
		}
		t.job, t.taken = job.Start(t.config), make([]bool, len(t.busy))
	}
	t.taken[t.index] = true
	return t.job
}

// hasReplaced reports whether another worker has started a job since the link was made.
func (t *team) hasReplaced(l *link) bool {
	if t == nil || l == nil {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	return l.job != t.job
}

// hasCounted reports whether another worker has counted the loss of the link's job. If none
// has, this one must.
func (t *team) hasCounted(l *link) bool {
	if t == nil || l == nil {
		return false
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	counted := t.counted == l.job
	t.counted = l.job
	return counted
}

// close ends the job.
func (t *team) close() {
	if t == nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.job != nil {
		t.job.Close(closeTime)
	}
}
