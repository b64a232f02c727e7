package job

import (
	"regexp"
	"strings"
	"sync"

	"github.com/trustvar/trustvar/internal/message"
)

// quotedLines is how many lines an error quotes.
const quotedLines = 8

var (
	// rule is the line above and below each of Open MPI's messages.
	rule = regexp.MustCompile(`^-{74}\s*$`)

	// obituary matches the other lines in which launchers say that a rank has died.
	obituary = regexp.MustCompile(`^(={60,}|=   |YOUR APPLICATION TERMINATED|This typically refers to|Please see the FAQ|` +
		`\[(proxy:|mpiexec@)|srun: (error: .*: tasks? \d|Job step aborted|forcing job|Terminating)|slurmstepd.*CANCELLED|` +
		`\[\S+\] (\d+ more process|Set MCA parameter)|\s*$)`)

	// abortLine gives a rank's number within the communicator that it aborted, so only the world's will do.
	abortLine = regexp.MustCompile(`MPI_ABORT was invoked on rank (\d+) in communicator MPI_COMM_WORLD`)

	// sshFailure matches the lines with which OpenSSH gives up on a node.
	sshFailure = regexp.MustCompile(`^(ssh: |Host key verification failed|(\S+: )?Permission denied \()`)

	// fatalLine finds the call and the error in Open MPI's report of a fatal error. The launcher
	// prints that on the rank's behalf, so it is not among the rank's own last words.
	fatalLine = regexp.MustCompile(`\*\*\* (An error occurred in \S+|MPI_ERR_.*\S)|^MPI_ABORT was invoked`)
)

// transcript reads what a launcher prints.
type transcript struct {
	announced func(announcement)
	absent    func(node string) // that node lacks the supervisor's executable
	noLogin   func(line string) // ssh has given up on a node

	mu      sync.Mutex
	found   findings
	quiet   bool // the host has the cause already, so the launcher's account is dropped
	inBlock bool // between two rules
}

type findings struct {
	opening []string // the first lines, where a launcher that refuses gives its reason
	recent  []string // the last lines that are not the launcher's own
	aborter string   // the number of the rank that called MPI_Abort
	fatal   []string // what fatalLine has found
}

// keep looks at a line, and says whether the user should see it.
func (t *transcript) keep(line []byte) bool {
	if a, ok := parseAnnouncement(line); ok {
		t.announced(a)
		return false
	}
	if node := absentLine.FindSubmatch(line); node != nil {
		t.hush()
		t.absent(message.Printable(string(node[1])))
		return false
	}
	if sshFailure.Match(line) {
		t.noLogin(message.Printable(strings.TrimSpace(string(line))))
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if number := abortLine.FindSubmatch(line); number != nil {
		t.found.aborter = string(number[1])
	}
	if words := fatalLine.Find(line); words != nil && len(t.found.fatal) < quotedLines {
		t.found.fatal = append(t.found.fatal, "Open MPI: "+message.Printable(strings.TrimPrefix(string(words), "*** ")))
	}
	isRule, text := rule.Match(line), message.Printable(strings.TrimSpace(string(line)))
	if text != "" && !isRule && len(t.found.opening) < quotedLines {
		t.found.opening = append(t.found.opening, text)
	}
	t.inBlock = t.inBlock != isRule
	if isRule || t.inBlock || obituary.Match(line) {
		return !t.quiet
	}
	t.found.recent = append(t.found.recent[max(0, len(t.found.recent)+1-quotedLines):], text)
	return true
}

func (t *transcript) hush() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.quiet = true
}

// findings returns what the lines so far have shown.
func (t *transcript) findings() findings {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.found
}
