package job

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/trustvar/trustvar/internal/child"
)

// The variables that tell a rank about its job.
const (
	teamsVariable = "TRUSTVAR_TEAMS" // into how many teams the ranks divide
	ranksVariable = "TRUSTVAR_RANKS" // how many ranks the launcher started, if it says
)

const (
	// hostTime is how long a supervisor on another node waits for the host to connect.
	hostTime = 3 * greetingTime

	// noticeTime is how long the supervisor of a failed rank waits for the host to take note.
	// Once it exits, the launcher kills the others and prints its own account.
	noticeTime = 2 * time.Second
)

// Site is what a supervisor needs in order to start a plugin as a host would.
type Site struct {
	// TempDir returns the folder in which to make a private one.
	TempDir func() string

	// Prepare fills that private folder, and returns the variables of a plugin that uses it.
	Prepare func(folder string) (env []string, err error)
}

// Supervise returns at once unless a launcher started this process as a supervisor. Otherwise it
// runs the rank, and exits.
func Supervise(site Site) {
	text := os.Getenv(ticketVariable)
	if text == "" || len(os.Args) < 3 || os.Args[1] != supervisorWord {
		return
	}
	_ = os.Unsetenv(ticketVariable)
	outliveShell()
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // the launcher may go before the last print
	s := &supervisor{site: site, ticket: parseTicket(text), command: os.Args[2:], hello: place()}
	ok, err := s.run()
	if err != nil {
		fmt.Fprintf(os.Stderr, "trustvar on %s: %v\n", s.hello.Node, err)
	}
	if !ok {
		os.Exit(1)
	}
	os.Exit(0)
}

// place reads the variables of the launcher. Slurm's come last, since mpirun inside a Slurm
// job passes on those of the job.
func place() hello {
	h := hello{Node: nodeNames()[0]}
	for _, names := range [][2]string{
		{"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"}, {"PMI_RANK", "PMI_SIZE"}, {"PALS_RANKID"}, {"ALPS_APP_PE"},
		{"PMIX_RANK", "SLURM_STEP_NUM_TASKS"}, {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"},
	} {
		if rank, err := strconv.Atoi(os.Getenv(names[0])); err == nil {
			h.Rank = rank
			h.Ranks, _ = strconv.Atoi(os.Getenv(names[1]))
			break
		}
	}
	return h
}

// Alone returns the variables for a plugin that has no launcher. They keep it from taking itself
// for a rank when it inherits the variables of a launcher that started the host.
func Alone() []string {
	if place().Ranks > 1 || os.Getenv(teamsVariable) != "" {
		return []string{teamsVariable + "=", ranksVariable + "=1"}
	}
	return nil
}

// HostAdvice ends the message of a plugin that could not start. It is empty unless the host is
// itself one of several ranks. That is allowed, since the ranks may run different problems.
func HostAdvice() string {
	ranks := place().Ranks
	if ranks <= 1 {
		return ""
	}
	return fmt.Sprintf("\ntrustvar itself was started as one of %d ranks, which keeps its plugins from using MPI.\n"+
		"Start trustvar without a launcher, and put the launcher at the start of the plugin's command", ranks)
}

// supervisor stands in for the host beside one rank.
type supervisor struct {
	site    Site
	ticket  ticket
	command []string
	hello   hello

	host    caller
	callers <-chan caller // the host's later connections; nil on the host's own machine
}

// run reports whether the rank succeeded.
func (s *supervisor) run() (ok bool, err error) {
	if s.ticket.version != version {
		return false, errors.New("this is another version of trustvar than the one that runs the analysis; install the same on all nodes")
	}
	if err := s.meetHost(); err != nil {
		return false, err
	}
	s.send(report{Hello: &s.hello})
	hostGone := make(chan bool, 1) // true if the host fell silent, and false if it hung up
	go func() {
		_, err := io.Copy(io.Discard, s.host)
		hostGone <- isSilence(err)
	}()
	stop, release := signal.NotifyContext(context.Background(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	defer release()

	end := ending{Kind: failed}
	if process, err := s.start(stop); err != nil {
		end.How = "cannot start: " + err.Error()
	} else {
		go s.serve(process)
		select {
		case <-process.Exited():
			s.send(report{Exited: true})
			end = describe(process)
		case <-stop.Done():
			s.send(report{Stopping: true})
			s.send(report{Ending: new(describeStopped(process))})
			process.Kill()
			return false, nil
		case cutOff := <-hostGone:
			if process.Kill(); cutOff {
				endDaemon()
			}
			return false, nil
		}
	}
	s.send(report{Ending: &end})
	if end.Kind != succeeded {
		select {
		case <-hostGone:
		case <-stop.Done():
		case <-time.After(noticeTime):
		}
	}
	return end.Kind == succeeded, nil
}

// meetHost uses the host's Unix socket if it can, which shows that they share a machine.
func (s *supervisor) meetHost() error {
	id, err := newIdentity()
	if err != nil {
		return err
	}
	if conn, err := id.dial(context.Background(), "unix", s.ticket.socket(), s.ticket.hostKey); err == nil {
		s.host, err = hear(conn)
		return err
	}
	if s.callers, err = announce(id, s.ticket.hostKey); err != nil {
		return err
	}
	select {
	case s.host = <-s.callers:
		limitRetransmission(s.host.Conn)
		return nil
	case <-time.After(hostTime):
		endDaemon()
		return fmt.Errorf("the host did not connect within %v; the launcher must pass on what its ranks print", hostTime)
	}
}

func (s *supervisor) send(r report) {
	_ = json.NewEncoder(s.host).Encode(r) // the reader notices a host that has gone
}

func (s *supervisor) start(stop context.Context) (*child.Process, error) {
	folder := filepath.Join(s.ticket.folder, rand.Text()[:8]) // where the host can reach the rank's socket
	if s.callers != nil {
		folder = filepath.Join(s.site.TempDir(), "trustvar-"+rand.Text()[:8])
	}
	program := child.FindAsLauncher(s.command[0], "")
	if s.command[0] == s.host.Executable {
		program, _ = os.Executable()
	}
	if program == "" {
		dir, _ := os.Getwd()
		return nil, fmt.Errorf("there is no program %s on the PATH or in %s", s.command[0], dir)
	}
	if err := holdPMI(); err != nil {
		return nil, err
	}
	guard, err := child.StartGuard(folder)
	if err != nil {
		return nil, err
	}
	env, err := s.site.Prepare(folder)
	if err != nil {
		guard.Sweep()
		return nil, err
	}
	if s.hello.Ranks > 0 {
		env = append(env, ranksVariable+"="+strconv.Itoa(s.hello.Ranks))
	}
	return child.Config{
		Command: slices.Concat([]string{program}, s.command[1:]), Env: append(env, s.host.Env...),
		Guard: guard, Stdout: outlet{os.Stdout, stop}, Stderr: outlet{os.Stderr, stop}, SameSession: true,
	}.Start()
}

// serve passes on the rank's handshake, if it prints one, and then relays the host's connection.
func (s *supervisor) serve(process *child.Process) {
	line := process.Handshake()
	if line == "" {
		return
	}
	s.send(report{Serving: &serving{Handshake: line, HasMPI: hasMPI(process.Pid())}})
	if s.callers == nil {
		return
	}
	for host := range s.callers {
		if host.Relay {
			relay(host, socketOf(line))
		}
		_ = host.Close()
	}
}

// socketOf returns the address in a handshake.
func socketOf(handshake string) string { return strings.Split(handshake, "|")[3] }

// relay copies bytes both ways until either end closes.
func relay(host net.Conn, socket string) {
	rank, err := net.Dial("unix", socket)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(rank, host)
		_ = rank.Close()
	}()
	_, _ = io.Copy(host, rank)
}
