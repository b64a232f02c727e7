package job

import (
	"crypto/rand"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/trustvar/trustvar/internal/child"
)

// A process is a supervisor if it has both this first argument and this variable.
const (
	supervisorWord = "supervise-rank"
	ticketVariable = "TRUSTVAR_SUPERVISOR"
)

// startScript is what the launcher runs on each rank. Its arguments are the ticket, the test
// that the executable must pass, its path, and another name to try. It is one line, for ps.
// The shell stays as the supervisor's parent, so that the launcher kills it in the supervisor's place.
const startScript = `export ` + ticketVariable + `="$1"; own=$4; test "$2" "$3" && own=$3; shift 4; ` +
	`if command -v "$own" >/dev/null; then "$own" "$0" "$@"; exit; fi; echo "trustvar-absent|$(uname -n)|"; exit 127`

var absentLine = regexp.MustCompile(`trustvar-absent\|([^|$]*)\|`)

// ticket is what a supervisor is told on its command line. Nothing in it is secret.
type ticket struct {
	version string
	hostKey string
	folder  string // the host's private one, which holds its socket
}

func (t ticket) String() string { return t.version + "," + t.hostKey + "," + t.folder }

func parseTicket(text string) (t ticket) {
	t.version, text, _ = strings.Cut(text, ",")
	t.hostKey, t.folder, _ = strings.Cut(text, ",")
	return t
}

func (t ticket) socket() string { return filepath.Join(t.folder, "ranks") }

// noFallback is a path that no program can have. A launcher might drop an empty argument.
const noFallback = "/dev/null/none"

// executable says where the nodes are to look for the supervisor.
type executable struct {
	path     string
	fallback string // a name on the node's PATH
	remove   func()
}

// ownExecutable is for nodes that have this program under the same path.
func ownExecutable() executable {
	path, _ := os.Executable() // without it, the nodes find nothing and say so
	return executable{path: path, fallback: noFallback, remove: func() {}}
}

// sharedExecutable is for other nodes. It puts this program in the working folder, which they
// may share. Failing that, they use the trustvar that is installed there.
func sharedExecutable(dir string) executable {
	e := ownExecutable()
	e.fallback = "trustvar"
	folder, err := filepath.Abs(filepath.Join(dir, ".trustvar-"+rand.Text()[:8]))
	if err != nil {
		return e
	}
	guard, err := child.StartGuard(folder)
	if err != nil {
		return e
	}
	e.remove = func() {
		guard.Sweep()
		_ = os.RemoveAll(folder)
	}
	if shared := filepath.Join(folder, "trustvar"); copyProgram(shared, e.path) == nil {
		e.path = shared
	}
	return e
}

func copyProgram(to, from string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o700)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}

// words returns the command that starts a supervisor, up to the rank's program.
func (e executable) words(t ticket) []string {
	// The user's own file must be the user's on every node. Under a path such as /tmp/trustvar,
	// anyone could have put another program there.
	test := "-x"
	if isOwn(e.path) {
		test = "-O"
	}
	return []string{"/bin/sh", "-c", startScript, supervisorWord, t.String(), test, e.path, e.fallback}
}
