package job

import (
	"regexp"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/child"
)

// dyingTime is how long a rank that the launcher stops may take to end by itself. A rank
// that crashes closes its connections first, so MPI may learn of it before the supervisor does.
const dyingTime = time.Second

// mpichAbort matches the line with which a rank of MPICH gives up, and tells whether the model asked for that.
var mpichAbort = regexp.MustCompile(`Abort\(-?\d+\) on node \d+(.*called MPI_Abort)?`)

// describe tells how a rank ended by itself.
func describe(process *child.Process) ending {
	<-process.Done()
	end := ending{How: "ended (" + process.Status() + ")", Kind: failed, Killed: process.Killed(), LastWords: process.LastWords()}
	switch {
	case process.Succeeded():
		end.Kind = succeeded
	case process.Signalled():
		end.Kind = signalled
	}
	return end.unlessAborted()
}

// describeStopped tells of a rank that the launcher has asked to end, and that may still be running.
func describeStopped(process *child.Process) ending {
	asked := time.Now()
	select {
	case <-process.Exited():
		if end := describe(process); end.Kind != succeeded && !process.Terminated() {
			return end
		}
	case <-time.After(dyingTime):
	}
	return ending{Kind: stopped, LastWords: process.LastWords(), Quiet: asked.Sub(process.LastPrinted())}.unlessAborted()
}

func (e ending) unlessAborted() ending {
	at := slices.IndexFunc(e.LastWords, mpichAbort.MatchString)
	if at < 0 {
		return e
	}
	if mpichAbort.FindStringSubmatch(e.LastWords[at])[1] != "" {
		return ending{How: "called MPI_Abort", Kind: calledAbort, LastWords: e.LastWords}
	}
	return ending{How: "was aborted by MPI", Kind: aborted, LastWords: e.LastWords}
}
