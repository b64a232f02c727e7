package program

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/plugins"
)

// logName is the file that has all that a run printed, in a folder that is kept.
const logName = "trustvar.log"

// failure is a run that gave no values.
type failure struct {
	place     place
	reason    string
	lastWords []string
	kept      string // where its folder has been moved to
}

// FailedError describes a run that failed, and says where its folder is kept.
type FailedError struct{ text string }

func (e *FailedError) Error() string { return e.text }

// Unwrap returns [plugins.ErrFailed].
func (e *FailedError) Unwrap() error { return plugins.ErrFailed }

// noteFailure holds a run's folder back, in place of the one before.
func (p *Program) noteFailure(f *failure) {
	p.mu.Lock()
	earlier := p.last
	p.failures, p.last = p.failures+1, f
	p.mu.Unlock()
	if earlier != nil {
		earlier.place.remove()
	}
}

func (p *Program) noteSuccess() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.worked = true
}

// watch runs a batch. If the program has failed and has never worked, that is an error.
func (p *Program) watch(batch func() error) error {
	p.mu.Lock()
	before := p.failures
	p.mu.Unlock()
	err := batch()
	p.mu.Lock()
	p.failing = p.failures > before
	hopeless := p.failing && !p.worked
	p.mu.Unlock()
	if hopeless && err == nil {
		return p.Failure()
	}
	return err
}

// Failing reports whether a run of the latest batch failed.
func (p *Program) Failing() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.failing
}

// Failure returns a [*FailedError] for the last run that failed, or nil if none has.
func (p *Program) Failure() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	f := p.last
	if f == nil {
		return nil
	}
	text := fmt.Sprintf("the command %s %s", p.name(), f.reason)
	if len(f.lastWords) > 0 {
		text += "; its last output:\n    " + strings.Join(f.lastWords, "\n    ")
	}
	if err := f.keep(p.root + "-failed-"); err != nil {
		return &FailedError{fmt.Sprintf("%s\nthe folder of that run could not be kept: %v", text, err)}
	}
	return &FailedError{fmt.Sprintf("%s\nthe folder of that run is kept as %s", text, f.kept)}
}

// keep moves the run's folder to a path with some prefix, unless it has been moved.
func (f *failure) keep(prefix string) error {
	if f.kept != "" {
		return nil
	}
	kept := prefix + filepath.Base(string(f.place))
	if err := os.Rename(f.place.folder(), kept); err != nil {
		return err
	}
	f.kept = kept
	return os.Rename(f.place.log(), filepath.Join(kept, logName))
}

// Warning says how many runs have failed, or is "".
func (p *Program) Warning() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.last == nil {
		return ""
	}
	return fmt.Sprintf("the command %s failed in %d of its %s, and other values were tried instead; the last time it %s",
		p.name(), p.failures, message.Plural(p.started, "run"), p.last.reason)
}

func (p *Program) name() string { return fmt.Sprintf("%q", filepath.Base(p.config.Command[0])) }
