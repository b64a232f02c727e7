package native

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"sync"
	"syscall"

	"github.com/trustvar/trustvar/internal/app/native/mpi"
)

// job is this process's place in an MPI job. It is empty until MPI is needed.
type job struct {
	mpi   *mpi.Library
	alone sync.Once // starts MPI for a process that has no other ranks
	comm  int32     // the library's communicator, as Fortran's handle
}

// launchedRanks returns how many ranks a launcher has started, which is 1 without a launcher
// and 0 if it does not say. The host sets the variables TRUSTVAR_RANKS and TRUSTVAR_TEAMS when it
// can see the launcher. Those of Open MPI, MPICH and Slurm serve when it cannot.
func launchedRanks() int {
	ranks := count("TRUSTVAR_RANKS", "OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
	if ranks == 0 && count("TRUSTVAR_TEAMS") == 0 {
		return 1
	}
	return ranks
}

// count returns the first positive number in some environment variables, or else 0.
func count(variables ...string) int {
	for _, variable := range variables {
		if n, err := strconv.Atoi(os.Getenv(variable)); err == nil && n > 0 {
			return n
		}
	}
	return 0
}

// joinTeam starts MPI if a launcher has started several ranks. It returns the ranks that share
// this one's vectors, or nil if it has them to itself.
func (l *library) joinTeam() (t *team, err error) {
	ranks, teams := launchedRanks(), max(1, count("TRUSTVAR_TEAMS"))
	if ranks == 1 && teams == 1 && l.startMPI == nil {
		return nil, nil // the library may yet start MPI itself, or call trustvar_comm
	}
	l.call("the start of MPI", func() { t, err = l.startJob(ranks, teams) })
	switch unlinked := errors.Is(err, mpi.ErrNotLinked); {
	case unlinked && ranks <= teams: // each rank is a team
		return nil, nil
	case unlinked:
		return nil, fmt.Errorf("%s was started on %d ranks, but is not linked with MPI.\n"+
			"Build it with mpicc or mpif90; or give it as many workers as ranks, so that each has a whole state", l.name, ranks)
	case err != nil:
		return nil, err
	}
	// A launcher ends a job with these signals, and would have to wait for a rank that catches them.
	signal.Reset(syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	if t.Size == 1 {
		return nil, nil
	}
	return t, nil
}

// startJob starts MPI, checks that it counts the ranks that were launched, and divides them into teams.
func (l *library) startJob(ranks, teams int) (*team, error) {
	m, err := mpi.Find(l.file)
	if err != nil {
		return nil, fmt.Errorf("%s cannot use MPI: %w", l.name, err)
	}
	if l.startMPI != nil {
		l.startMPI()
	}
	world := m.Start()
	switch {
	case world.Size == ranks || ranks == 0:
	case ranks == 1 && count("TRUSTVAR_RANKS") == 1:
		return nil, fmt.Errorf("MPI counts %d ranks, but trustvar started %s as one process", world.Size, l.name)
	case ranks == 1:
		return nil, fmt.Errorf("MPI counts %d ranks, but trustvar has seen no launcher start them.\n"+
			"Put TRUSTVAR_RANKS=%[1]d in the environment of the ranks", world.Size)
	default:
		return nil, fmt.Errorf("the launcher started %d ranks, but MPI counts %d:\n"+
			"the launcher does not belong to %s, which %s is linked with (with srun, choose another --mpi)", ranks, world.Size, m.Name, l.name)
	}
	if world.Size%teams != 0 {
		return nil, fmt.Errorf("%d ranks cannot be divided equally among %d workers", world.Size, teams)
	}
	// The library has a communicator of its own, so that none of its messages can match one of ours.
	number := world.Rank / (world.Size / teams)
	l.job.mpi, l.job.comm = m, world.Split(number).Fortran()
	return &team{Comm: world.Split(number), worldRank: world.Rank}, nil
}

// communicator answers trustvar_comm. Without a launcher, the first call starts MPI on one rank.
func (l *library) communicator() int32 {
	l.job.alone.Do(func() {
		if l.job.mpi != nil {
			return
		}
		if _, err := l.startJob(1, 1); err != nil {
			quit(err) // for there is no communicator that the library could go on with
		}
	})
	return l.job.comm
}

// leaveMPI ends MPI, if it has been used.
func (l *library) leaveMPI() {
	l.call("MPI_Finalize", func() {
		if l.job.mpi != nil {
			l.job.mpi.End()
		}
	})
}
