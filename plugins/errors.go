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
	// ErrFailed says that a plugin could not start, died, raised an error or
	// gave a reply that cannot be right.
	ErrFailed = errors.New("plugin failed")

	// ErrConfig says that a plugin does not suit its options or sizes, or
	// serves the other kind of operator.
	ErrConfig = errors.New("plugin misconfigured")
)

// errSizes is the cause of a disagreement about sizes.
var errSizes = errors.Join(ErrConfig, operators.ErrSize)

// exitTime is how long the exit status may lag behind a broken connection.
const exitTime = 2 * time.Second

// pluginError wraps a cause without repeating its text.
type pluginError struct {
	cause   error
	message string
}

func (e *pluginError) Error() string { return e.message }
func (e *pluginError) Unwrap() error { return e.cause }

// errorf returns an error that begins "plugin `command`" and wraps cause.
func (c *Client) errorf(cause error, format string, args ...any) error {
	return &pluginError{cause, fmt.Sprintf("plugin `%s` ", c.name) + fmt.Sprintf(format, args...)}
}

// interrupted is the error of something that ctx has cut short.
func (c *Client) interrupted(ctx context.Context, during string) error {
	return c.errorf(ctx.Err(), "was interrupted during %s: %v", during, ctx.Err())
}

// reported is the error for a failure that the plugin itself has described.
func (c *Client) reported(f *pluginv1.Failure, during string) error {
	if f.GetRefused() {
		return c.errorf(ErrConfig, "refused its configuration: %s", f.GetMessage())
	}
	return c.errorf(ErrFailed, "failed during %s: %s", during, f.GetMessage())
}

// broken explains an error of gRPC, by ctx or the plugin's death if one of them
// is the cause.
func (c *Client) broken(ctx context.Context, err error, during string) error {
	died := false
	switch status.Code(err) {
	case codes.Unavailable, codes.Canceled, codes.Internal:
		select {
		case <-c.process.Done():
			died = true
		case <-ctx.Done():
		case <-time.After(exitTime):
		}
	}
	switch {
	case ctx.Err() != nil:
		return c.interrupted(ctx, during)
	case died:
		return c.errorf(ErrFailed, "died during %s (%s)%s", during, c.process.Status(), c.lastWords())
	case status.Code(err) == codes.Unavailable: // as when it has died behind a wrapper that runs on
		return c.errorf(ErrFailed, "stopped answering during %s%s", during, c.lastWords())
	}
	return c.errorf(ErrFailed, "failed during %s: %s%s", during, status.Convert(err).Message(), c.lastWords())
}

// lastWords ends a message with what the plugin printed last.
func (c *Client) lastWords() string {
	lines := c.process.LastWords()
	if len(lines) == 0 {
		return ""
	}
	return "; its last output:\n    " + strings.Join(lines, "\n    ")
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
