package plugins

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/trustvar/trustvar/plugins/internal/job"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
	"github.com/trustvar/trustvar/plugins/internal/shm"
)

// Under a launcher, the host's own executable supervises each rank. Any program that imports
// this package may be a host, so this cannot be left to its main function.
func init() { job.Supervise(job.Site{TempDir: socketParent, Prepare: prepareRank}) }

// prepareRank does for a rank what go-plugin and starter.Start do for a single process.
func prepareRank(folder string) (env []string, err error) {
	sockets := filepath.Join(folder, "sockets")
	return []string{
		handshake.MagicCookieKey + "=" + handshake.MagicCookieValue,
		fmt.Sprint("PLUGIN_PROTOCOL_VERSIONS=", handshake.ProtocolVersion),
		plugin.EnvUnixSocketDir + "=" + sockets,
		guardedVariable + "=1", // a shell started the supervisor, so there is one for its guard
		pythonPath(folder, filepath.Join(folder, "rank")),
	}, errors.Join(os.Mkdir(sockets, 0o700), unpackPython(folder))
}

// join connects to a team of the link's job, and configures it.
func (l *link) join(ctx context.Context, config *Config, team int, request *pluginv1.ConfigureRequest) error {
	line, local, err := l.job.Await(ctx, team)
	if err != nil {
		return l.jobLost(ctx, "its start")
	}
	if !strings.HasPrefix(line, fmt.Sprintf("1|%d|unix|", handshake.ProtocolVersion)) || !strings.Contains(line, "|grpc") {
		return l.wrongHandshake(line)
	}
	conn, err := l.job.Dial(ctx, team)
	if err != nil {
		return l.jobLost(ctx, "its start")
	}
	// The connection is a private Unix socket, or has TLS already.
	if err := l.use(conn, "localhost", insecure.NewCredentials()); err != nil {
		return l.errorf(ErrFailed, "cannot start: %v", err)
	}
	if local && !config.messagesOnly {
		l.region, _ = shm.Create(0) // without one, vectors travel as messages
	}
	return l.configure(ctx, request, func() {})
}

// failedInit matches the last words of Open MPI and MPICH when they cannot start.
var failedInit = regexp.MustCompile(`error (occurred )?in (P?MPI|internal)_Init`)

// jobLost explains why a team does not answer.
func (l *link) jobLost(ctx context.Context, during string) error {
	select {
	case <-l.job.Over():
	case <-ctx.Done():
	case <-time.After(job.ReportTime):
	}
	f := l.job.Failure()
	switch {
	case ctx.Err() != nil:
		return l.interrupted(ctx, during)
	case f == nil:
		return lostError{error: l.errorf(ErrFailed, "stopped answering during %s%s", during, l.lastWords())}
	case f.Uneven:
		return l.errorf(ErrConfig, "%s", f.Cause)
	case f.Refused:
		return l.errorf(ErrFailed, "%s", f.Cause)
	case l.service != nil:
		err := l.errorf(ErrFailed, "died during %s: %s%s", during, f.Cause, quote(f.LastWords))
		if slices.ContainsFunc(f.LastWords, failedInit.MatchString) {
			err = fmt.Errorf("%w\nMPI had been started already, so leave out the model's own MPI_Init", err)
		} else if f.Silent {
			err = fmt.Errorf("%w\nIt gave no reason. Open MPI can lose its own, as after MPI_Abort, a wrong argument or a second MPI_Init", err)
		}
		return lostError{err, f.Killed}
	}
	err := l.errorf(ErrFailed, "ended without answering as a trustvar plugin: %s%s", f.Cause, quote(f.LastWords))
	switch {
	case f.Clean:
		err = fmt.Errorf("%w\nEvery rank must serve: in Python, by calling trustvar.mpi.serve", err)
	case slices.ContainsFunc(f.LastWords, failedInit.MatchString):
		err = fmt.Errorf("%w\nMPI could not start, and the launcher may not suit its library. "+
			"With srun, give --mpi=pmix for Open MPI, or --mpi=pmi2 for MPICH", err)
	}
	return lostError{err, f.Killed}
}

// leaveJob closes a link to a team. One team cannot exit without ending the others. So unless
// patience is 0, only the link is given up, and the job goes on until it is replaced.
func (l *link) leaveJob(patience time.Duration) {
	l.dropRegion()
	if patience == 0 {
		l.job.Close(0)
	}
	go func() {
		<-l.job.Over()
		l.endSession()
		l.hangUp()
	}()
}
