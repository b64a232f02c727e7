package native

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/app/native/mpi"
)

const (
	forever = time.Duration(math.MaxInt64)

	// failurePatience is how long a rank that has failed waits for the others. They may never
	// come, since they may be waiting inside the library for a message from it.
	failurePatience = 2 * time.Second
)

// The flags that ranks bring when they meet.
const (
	flagFailed byte = 1 << iota
	flagNaN
)

// team is the ranks that share a state. Its rank 0, the leader, talks to the host.
type team struct {
	*mpi.Comm
	worldRank int // this process's rank in MPI_COMM_WORLD, by which messages name it
}

// teamError is a failure that every rank of the team has been told of.
type teamError struct{ error }

func (e teamError) Unwrap() error { return e.error }

// agree has the ranks compare how their work has gone, so that they all go on or all stop. It
// returns the error of the first rank that has one, and whether any rank has met a NaN.
//
// A rank that fails leaves out the rest of its work and calls agree, which meets whichever call
// the others make next. If none comes, the rank prints its error and exits, which ends the job.
func (t *team) agree(own error, nan bool) (anyNaN bool, err error) {
	if _, told := errors.AsType[teamError](own); told {
		return false, own
	}
	flags, patience := byte(0), forever
	if nan {
		flags = flagNaN
	}
	var text []byte
	if own != nil {
		own = fmt.Errorf("on rank %d, %w", t.worldRank, own)
		flags, patience, text = flagFailed, failurePatience, []byte(own.Error())
	}
	flags, met := t.Meet(flags, patience)
	if !met {
		quit(own)
	}
	if flags&flagFailed == 0 {
		return flags&flagNaN != 0, nil
	}
	first := slices.Index(mpi.AllGather(t.Comm, own != nil), true)
	if text = t.Broadcast(first, text); t.Rank != first {
		own = errors.New(string(text))
	}
	return false, teamError{own}
}

// check is agree for work in which NaN does not matter.
func (t *team) check(own error) error {
	_, err := t.agree(own, false)
	return err
}
