package job

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/internal/message"
)

// Failure says why a job ended.
type Failure struct {
	// Cause is a clause about a rank or the launcher: "rank 1 on node2 ended (exit status 1)".
	// If Refused is set, its subject is the plugin, and is left out.
	Cause     string
	LastWords []string

	Refused bool // the job cannot work as it is set up, so a restart would not help
	Uneven  bool // it is refused because the teams do not divide the ranks
	Killed  bool // by SIGKILL
	Clean   bool // everything exited with status 0
	Silent  bool // a rank exited with another status, and neither it nor MPI said why

	absent bool // it is refused because a node lacks the supervisor's executable
}

func absence(node string) *Failure {
	return &Failure{Refused: true, absent: true, Cause: fmt.Sprintf(
		"cannot start on %s, which has no trustvar: run it in a folder that the nodes share, or install trustvar on their PATH", node)}
}

// rank is what the host knows of one rank.
type rank struct {
	address, key string // of its supervisor, if that is on another node

	hello
	serving *serving
	due     bool // it has exited or is being stopped, so its ending is on the way
	ending  *ending
	hungUp  bool
}

func (r *rank) isLocal() bool { return r.address == "" }

func (r *rank) String() string {
	return fmt.Sprintf("rank %d on %s", r.Rank, message.Printable(cmp.Or(r.Node, r.address)))
}

// failure describes a rank that has ended, with what the launcher has said of the cause.
func (r *rank) failure(found findings) *Failure {
	f := &Failure{Cause: fmt.Sprint(r, " ", r.ending.How), LastWords: r.lastWords(found), Killed: r.ending.Killed}
	f.Clean, f.Silent = r.ending.Kind == succeeded, r.ending.Kind == failed && len(f.LastWords) == 0
	return f
}

// lastWords returns the last lines of a rank that has ended, with what Open MPI has said on its behalf.
func (r *rank) lastWords(found findings) []string {
	if slices.ContainsFunc(r.ending.LastWords, fatalLine.MatchString) {
		return r.ending.LastWords
	}
	return slices.Concat(r.ending.LastWords, found.fatal)
}

// roster gathers the reports of a launch, and draws conclusions from them.
type roster struct {
	teams   int
	started []*rank
	leaders []*rank // those that serve: one for each team, in order
	ended   []*rank // in the order in which the host learnt of it
}

// note takes in an event. It returns a Failure if that shows that the job cannot work.
func (s *roster) note(e event) *Failure {
	switch r := e.rank; {
	case e.Hello != nil:
		r.hello, s.started = *e.Hello, append(s.started, r)
		if r.Ranks%s.teams != 0 {
			return &Failure{Refused: true, Uneven: true, Cause: fmt.Sprintf(
				"cannot divide its %d ranks equally among %d workers: under a launcher, each worker is a team of ranks", r.Ranks, s.teams)}
		}
	case e.Serving != nil:
		r.serving, s.leaders = e.Serving, append(s.leaders, r)
		slices.SortStableFunc(s.leaders, func(a, b *rank) int { return cmp.Compare(a.Rank, b.Rank) })
		if len(s.leaders) > s.teams {
			return &Failure{Refused: true, Cause: fmt.Sprintf("was started as separate copies that know nothing of each other: "+
				"both %v and %v answered.\nEither it does not use MPI (in Python, call trustvar.mpi.serve), or the launcher belongs to another MPI library.\n"+
				"To run a copy on each rank, set workers to the number of ranks", s.leaders[0], s.leaders[len(s.leaders)-1])}
		}
	case e.noLogin != "" && (len(s.started) == 0 || len(s.started) < s.started[0].Ranks):
		return &Failure{Refused: true, Cause: fmt.Sprintf("could not be launched: %s, and cannot log in to a node:\n    %s", s.progress(), e.noLogin)}
	case e.Exited || e.Stopping:
		r.due = true
	case e.hungUp:
		r.hungUp = true
	case e.Ending != nil && r.ending == nil:
		r.ending, s.ended = e.Ending, append(s.ended, r)
	}
	return e.failure
}

// mayHaveRivals reports whether more ranks may yet serve than there are teams.
func (s *roster) mayHaveRivals() bool {
	first := s.leaders[0]
	return !first.serving.HasMPI && first.Ranks != s.teams
}

// awaitsReport reports whether a supervisor has yet to say how its rank ended. While the
// launcher runs, that is expected only of those that have announced it.
func (s *roster) awaitsReport(launcherDone bool) bool {
	return slices.ContainsFunc(s.started, func(r *rank) bool { return (r.due || launcherDone) && r.ending == nil && !r.hungUp })
}

// culprit returns the rank whose end best explains that of the job, or nil if none has ended. Among
// stopped ranks it is the last to print, since one that has the job stopped says why just before.
func (s *roster) culprit() *rank {
	if len(s.ended) == 0 {
		return nil
	}
	return slices.MaxFunc(s.ended, func(a, b *rank) int {
		return cmp.Or(cmp.Compare(a.ending.Kind, b.ending.Kind), cmp.Compare(b.ending.Quiet, a.ending.Quiet))
	})
}

// blame says why a launch has failed. launcher is nil if that is still running.
func (s *roster) blame(launcher *child.Process, found findings) *Failure {
	if found.aborter != "" {
		if at := slices.IndexFunc(s.ended, func(r *rank) bool { return strconv.Itoa(r.Rank) == found.aborter }); at >= 0 {
			return &Failure{Cause: fmt.Sprint(s.ended[at], " called MPI_Abort"), LastWords: s.ended[at].lastWords(found)}
		}
		return &Failure{Cause: "rank " + found.aborter + " called MPI_Abort", LastWords: found.recent}
	}
	if launcher == nil {
		return s.culprit().failure(found)
	}
	f := &Failure{Cause: "the launcher ended (" + launcher.Status() + ")", LastWords: launcher.LastWords(), Killed: launcher.Killed()}
	switch r := s.culprit(); {
	case r != nil && r.ending.Kind != stopped && !f.Killed: // ranks may fail in any way once their launcher is killed
		return r.failure(found)
	case r != nil:
		own := r.ending.LastWords // which the launcher may or may not have passed on
		f.LastWords = slices.Concat(own, slices.DeleteFunc(f.LastWords, func(line string) bool { return slices.Contains(own, line) }))
	case len(s.started) == 0 && !f.Killed:
		f.Refused, f.Cause = true, "could not be launched: "+f.Cause+" before it started any rank"
		if len(found.opening) > 0 {
			f.Cause += ", and said:\n    " + strings.Join(found.opening, "\n    ")
		}
	}
	return f
}

// progress says how far the start has come.
func (s *roster) progress() string {
	switch {
	case len(s.started) == 0:
		return "the launcher has started no rank"
	case len(s.started) < s.started[0].Ranks:
		return fmt.Sprintf("the launcher has started %d of %d ranks", len(s.started), s.started[0].Ranks)
	case len(s.leaders) > 0:
		return fmt.Sprintf("%d of its %d teams answered", len(s.leaders), s.teams)
	}
	return "its ranks are running"
}
