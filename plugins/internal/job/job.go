package job

import (
	"context"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/trustvar/trustvar/internal/child"
)

const (
	// echoTime is how long the host listens for other ranks after one has failed. The first to
	// report may only have tripped over one that was killed.
	echoTime = 100 * time.Millisecond

	// endingTime is how long it then waits for the reports that it still expects. A supervisor
	// may need three seconds to end what its rank has started.
	endingTime = 5 * time.Second

	// rivalTime is how long the host waits for a second handshake, before it trusts one from
	// a program that shows no sign of MPI.
	rivalTime = 2 * time.Second
)

// ReportTime is how long a job's Failure may lag behind the loss of a team's connection. The
// supervisor first ends whatever the rank had started, and a silent node is noticed on each of
// its connections at another moment.
const ReportTime = 8 * time.Second

// Config describes a job.
type Config struct {
	Command []string // in which child.RankPrograms finds a program
	Dir     string
	Env     []string // for every rank
	Teams   int
	Output  io.Writer
	TempDir string
}

// Job is a launcher and its ranks. It ends as a whole when any rank fails.
type Job struct {
	config Config

	ready   chan struct{} // closed when every team is serving
	launch  *launch       // set before ready
	leaders []*rank       // likewise

	over    context.Context // done when the job is of no more use
	endUse  context.CancelFunc
	failure *Failure // set before over, unless Close ended the job

	closing  chan time.Duration
	gone     chan struct{} // closed when the launcher has ended
	progress atomic.Pointer[progress]
}

type progress struct {
	text      string
	lastWords func() []string
}

// Start begins a job, and does not wait for it. The caller must call Close.
func Start(config Config) *Job {
	j := &Job{config: config, ready: make(chan struct{}), closing: make(chan time.Duration), gone: make(chan struct{})}
	j.over, j.endUse = context.WithCancel(context.Background())
	j.progress.Store(&progress{"the launcher has not started", func() []string { return nil }})
	go func() {
		defer close(j.gone)
		if again := j.run(ownExecutable(), true); again {
			j.run(sharedExecutable(config.Dir), false)
		}
	}()
	return j
}

// run sees one launch through. If mayRetry is set and a node lacks the supervisor's executable,
// it returns true, and the job is not over.
func (j *Job) run(supervisor executable, mayRetry bool) (again bool) {
	defer supervisor.remove()
	l, err := startLaunch(j.over, &j.config, supervisor)
	if err != nil {
		j.finish(&Failure{Cause: "cannot start: " + err.Error(), Refused: true})
		return false
	}
	failure, patience := j.watch(l)
	if again = mayRetry && failure != nil && failure.absent; !again {
		j.finish(failure)
	}
	l.end(patience)
	return again
}

func (j *Job) finish(failure *Failure) {
	j.failure = failure
	j.endUse()
}

// watch follows a launch until it fails or is closed. It returns the failure, if any, and the
// time that the ranks may then take to exit by themselves.
func (j *Job) watch(l *launch) (*Failure, time.Duration) {
	ranks := roster{teams: j.config.Teams}
	var ready, echo, overdue <-chan time.Time
	var ended *child.Process // the launcher, once it has ended
	exited := l.process.Exited()
	var drained <-chan struct{} // set from then until the last of its output has come
	for listened := false; !listened || drained != nil || ranks.awaitsReport(ended != nil); {
		j.progress.Store(&progress{ranks.progress(), l.process.LastWords})
		select {
		case e := <-l.events:
			if failure := ranks.note(e); failure != nil {
				return failure, 0
			}
			if e.Serving != nil && len(ranks.leaders) == ranks.teams {
				if ready = time.After(0); ranks.mayHaveRivals() {
					ready = time.After(rivalTime)
				}
			}
			if e.Stopping { // a rank that has aborted may still answer, and must not be believed
				l.cutTeams()
			}
			if echo == nil && e.Ending != nil && e.Ending.Kind.isFailure() {
				echo = time.After(echoTime)
			}
		case <-ready:
			j.launch, j.leaders = l, ranks.leaders
			close(j.ready)
		case <-exited:
			ended, exited, drained = l.process, nil, l.process.Done()
		case <-drained:
			drained, listened, echo = nil, false, time.After(echoTime) // for reports that are still on their way
		case <-echo:
			listened, overdue = true, time.After(endingTime)
		case <-overdue:
			return ranks.blame(ended, l.transcript.findings()), 0
		case patience := <-j.closing:
			return nil, patience
		}
	}
	return ranks.blame(ended, l.transcript.findings()), 0
}

var errOver = errors.New("the job has ended")

// Await waits until every team is serving, and returns the handshake of one. local tells
// whether that team's first rank is on the host's machine.
func (j *Job) Await(ctx context.Context, team int) (handshake string, local bool, err error) {
	select {
	case <-j.ready:
		return j.leaders[team].serving.Handshake, j.leaders[team].isLocal(), nil
	case <-j.over.Done():
		return "", false, errOver
	case <-ctx.Done():
		return "", false, ctx.Err()
	}
}

// Dial connects to a team, after Await. The connection is closed when the job is over, or the launcher begins to end it.
func (j *Job) Dial(ctx context.Context, team int) (net.Conn, error) {
	conn, err := j.launch.dial(ctx, j.leaders[team])
	if err == nil {
		context.AfterFunc(j.launch.trusted, func() { _ = conn.Close() })
	}
	return conn, err
}

// Over is closed when the job has failed or is being closed.
func (j *Job) Over() <-chan struct{} { return j.over.Done() }

// Failure returns why the job is over. It is nil if the job is not, or if Close ended it.
func (j *Job) Failure() *Failure {
	if j.over.Err() == nil {
		return nil
	}
	return j.failure
}

// Spent reports whether the job has served and is now over.
func (j *Job) Spent() bool { return j.over.Err() != nil && j.launch != nil }

// Progress says how far the start has come.
func (j *Job) Progress() string { return j.progress.Load().text }

// LastWords returns the last lines that came from the launcher or through it.
func (j *Job) LastWords() []string { return j.progress.Load().lastWords() }

// Close hangs up on the teams, which makes them exit, and after patience ends the job by force.
// It returns when the launcher has ended.
func (j *Job) Close(patience time.Duration) {
	select {
	case j.closing <- patience:
	case <-j.gone:
	}
	<-j.gone
}
