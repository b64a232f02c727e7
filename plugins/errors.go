package plugins

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins/internal/pluginv1"
)

// Test for these with [errors.Is]. A start or a call that is cancelled wraps its
// context's error, and neither of them.
var (
	// ErrFailed says that a plugin could not start, died, timed out, raised an
	// error or gave a reply that cannot be right.
	ErrFailed = errors.New("plugin failed")

	// ErrConfig says that a plugin does not suit its options or sizes, or
	// serves the other kind of operator.
	ErrConfig = errors.New("plugin misconfigured")
)

// errSizes is the cause of a disagreement about sizes.
var errSizes = errors.Join(ErrConfig, operators.ErrSize)

// errApplyOnly is the cause of asking a plugin for derivatives that it lacks.
var errApplyOnly = errors.Join(ErrConfig, errors.ErrUnsupported)

// errRefused is the cause when the plugin itself blames its options or sizes. It wraps
// ErrConfig, but can be told from it.
var errRefused = errors.Join(ErrConfig)

// exitTime is how long the exit status may lag behind a broken connection.
const exitTime = 2 * time.Second

// pluginError wraps a cause without repeating its text.
type pluginError struct {
	cause   error
	message string
}

func (e *pluginError) Error() string { return e.message }
func (e *pluginError) Unwrap() error { return e.cause }

// lostError says that the plugin is gone or hung, which a restart may cure.
type lostError struct {
	error
	killed bool // by SIGKILL
}

func (e lostError) Unwrap() error { return e.error }

func isKilled(err error) bool {
	lost, _ := errors.AsType[lostError](err)
	return lost.killed
}

// label names a plugin in messages.
type label string

// errorf returns an error that begins "plugin `command`" and wraps cause.
func (l label) errorf(cause error, format string, args ...any) error {
	return &pluginError{cause, fmt.Sprintf("plugin %s ", l) + fmt.Sprintf(format, args...)}
}

// interrupted is the error of something that ctx has cut short.
func (l label) interrupted(ctx context.Context, during string) error {
	return l.errorf(ctx.Err(), "was interrupted during %s: %v", during, ctx.Err())
}

// reported is the error for a failure that the plugin itself has described.
func (l label) reported(f *pluginv1.Failure, during string) error {
	if f.GetRefused() {
		return l.errorf(errRefused, "refused its configuration: %s", f.GetMessage())
	}
	return l.errorf(ErrFailed, "failed during %s: %s", during, f.GetMessage())
}

// broken explains an error of gRPC. If the end of ctx or the plugin's death caused it,
// the message says that instead.
func (l *link) broken(ctx context.Context, err error, during string) error {
	code, message := status.Code(err), status.Convert(err).Message()
	cut := code == codes.Unavailable || code == codes.Canceled || code == codes.Internal
	if cut && l.job != nil {
		return l.jobLost(ctx, during)
	}
	died := false
	if cut && l.process != nil {
		select {
		case <-l.process.Done():
			died = true
		case <-ctx.Done():
		case <-time.After(exitTime):
		}
	}
	switch {
	case ctx.Err() != nil:
		return l.interrupted(ctx, during)
	case died:
		return lostError{l.errorf(ErrFailed, "died during %s (%s)%s", during, l.process.Status(), l.lastWords()), l.process.Killed()}
	case cut && l.process == nil:
		return lostError{error: l.errorf(ErrFailed, "was disconnected during %s (%s)", during, message)}
	case code == codes.Unavailable: // as when it has died behind a wrapper that runs on
		return lostError{error: l.errorf(ErrFailed, "stopped answering during %s%s", during, l.lastWords())}
	}
	return l.errorf(ErrFailed, "failed during %s: %s%s", during, message, l.lastWords())
}

const lastWordsHeading = "; its last output:"

// lastWords ends a message with what the plugin printed last.
func (l *link) lastWords() string {
	switch {
	case l.process != nil:
		return quote(l.process.LastWords())
	case l.job != nil:
		return quote(l.job.LastWords())
	}
	return ""
}

// quote sets out a program's last lines, to end a message.
func quote(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	return lastWordsHeading + "\n    " + strings.Join(lines, "\n    ") + pythonAdvice(lines)
}

// commandLine shows a command on one line.
func commandLine(command []string) string {
	words := make([]string, len(command))
	for i, word := range command {
		words[i] = strconv.Quote(word)
		if word != "" && !strings.Contains(word, " ") && words[i] == `"`+word+`"` {
			words[i] = word
		}
	}
	return strings.Join(words, " ")
}
