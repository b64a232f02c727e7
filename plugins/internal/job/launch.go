package job

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/internal/message"
)

// drainTime is how long a launcher whose ranks are gone may take to exit. Open MPI takes two
// seconds, and a signal in that time makes it crash and leave its shared memory behind.
const drainTime = 5 * time.Second

// loginTime is how long a launcher may take to start all its ranks after an ssh has failed, as one
// that tries another node might. That of MPICH 4.0 neither does so nor exits.
const loginTime = 10 * time.Second

// launch is one run of the launcher, with the connections to its supervisors. It turns all that
// happens into events.
type launch struct {
	config     *Config
	id         *identity
	process    *child.Process
	transcript transcript
	events     chan event
	met        atomic.Bool // the launcher has started something on some node

	// open lasts until the supervisors are dismissed, which closes their connections.
	open   context.Context
	hangUp context.CancelFunc
	tidy   func()

	// trusted lasts until the job is over, or the launcher begins to end it.
	trusted  context.Context
	cutTeams context.CancelFunc
}

// event is a report from a rank, or else news that belongs to no rank.
type event struct {
	rank *rank
	report
	hungUp  bool // the rank's supervisor will say no more
	failure *Failure
	noLogin string // the line with which ssh gave up on a node, loginTime ago
}

// startLaunch runs the launcher. The caller must call end.
func startLaunch(job context.Context, config *Config, supervisor executable) (*launch, error) {
	id, err := newIdentity()
	if err != nil {
		return nil, err
	}
	t := ticket{version, id.public, filepath.Join(config.TempDir, "trustvar-"+rand.Text()[:8])}
	guard, err := child.StartGuard(t.folder)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("unix", t.socket())
	if err != nil {
		guard.Sweep()
		return nil, err
	}
	l := &launch{config: config, id: id, events: make(chan event)}
	l.open, l.hangUp = context.WithCancel(context.Background())
	l.trusted, l.cutTeams = context.WithCancel(job)
	l.tidy = func() { _, _ = listener.Close(), os.RemoveAll(t.folder) }
	l.transcript.announced = func(a announcement) { go l.call(a) }
	l.transcript.absent = func(node string) { l.post(event{failure: absence(node)}) }
	l.transcript.noLogin = func(line string) { time.AfterFunc(loginTime, func() { l.post(event{noLogin: line}) }) }
	l.process, err = child.Config{
		Command: child.BeforeEachRank(config.Command, config.Dir, supervisor.words(t)), Dir: config.Dir,
		Guard: guard, Stdout: config.Output, Stderr: config.Output, Keep: l.transcript.keep,
	}.Start()
	if err != nil {
		l.dismiss()
		guard.Sweep()
		l.tidy()
		return nil, err
	}
	go l.accept(listener)
	return l, nil
}

func (l *launch) post(e event) {
	l.met.Store(true)
	select {
	case l.events <- e:
	case <-l.open.Done():
	}
}

// accept meets the supervisors on this machine.
func (l *launch) accept(listener net.Listener) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			l.post(event{failure: &Failure{Cause: "cannot meet its ranks: " + err.Error(), Refused: true}})
			return
		}
		go func() {
			if secured, err := l.id.secure(l.open, conn, tls.Server, anyPeer); err == nil {
				l.follow(secured, new(rank))
			}
		}()
	}
}

// call meets a supervisor on another node.
func (l *launch) call(a announcement) {
	conn, err := a.reach(l.open, l.id)
	if err != nil {
		names := message.Printable(strings.Join(a.names, ", "))
		l.post(event{failure: &Failure{Refused: true, Cause: fmt.Sprintf(
			"has a rank that cannot be reached at any of %s: %v\ntrustvar must be able to open TCP connections to the nodes", names, err)}})
		return
	}
	limitRetransmission(conn)
	l.follow(conn, &rank{address: conn.RemoteAddr().String(), key: a.key})
}

// follow has a supervisor start its rank, and passes on its reports.
func (l *launch) follow(conn *tls.Conn, r *rank) {
	context.AfterFunc(l.open, func() { _ = conn.Close() })
	env := append([]string{teamsVariable + "=" + strconv.Itoa(l.config.Teams)}, l.config.Env...)
	err := json.NewEncoder(conn).Encode(request{Env: env, Executable: ownExecutable().path})
	for reports := json.NewDecoder(conn); err == nil; {
		var next report
		if err = reports.Decode(&next); err == nil {
			l.post(event{rank: r, report: next})
		}
	}
	if isSilence(err) {
		how := fmt.Sprintf("has not answered for %v, so the node or the network is down", LinkTime)
		l.post(event{rank: r, report: report{Ending: &ending{How: how, Kind: unreachable}}})
	}
	l.post(event{rank: r, hungUp: true})
}

// dial connects to a rank that is serving.
func (l *launch) dial(ctx context.Context, r *rank) (net.Conn, error) {
	if r.isLocal() {
		return new(net.Dialer).DialContext(ctx, "unix", socketOf(r.serving.Handshake))
	}
	conn, err := l.id.dial(ctx, "tcp", r.address, r.key)
	if err != nil {
		return nil, err
	}
	if err := json.NewEncoder(conn).Encode(request{Relay: true}); err != nil {
		return nil, cmp.Or(err, conn.Close())
	}
	return conn, nil
}

// dismiss has the supervisors end their ranks. The launcher's complaints about that are not shown.
func (l *launch) dismiss() {
	l.transcript.hush()
	l.hangUp()
}

// end gives the ranks some time to exit, then ends them, and waits for the launcher.
func (l *launch) end(patience time.Duration) {
	if l.met.Load() {
		l.wait(patience)
		l.dismiss()
		l.wait(drainTime)
	}
	l.dismiss()
	l.process.Kill()
	l.tidy()
}

func (l *launch) wait(limit time.Duration) {
	for timeout := time.After(limit); ; {
		select {
		case e := <-l.events:
			if e.Ending != nil && e.Ending.Kind.isFailure() { // the others would wait for it in MPI_Finalize
				if l.open.Err() == nil && limit > 0 {
					child.WarnOfBadExit(l.config.Output, fmt.Sprint(e.rank, " ", e.Ending.How))
				}
				l.dismiss()
			}
		case <-l.process.Done():
			return
		case <-timeout:
			return
		}
	}
}
