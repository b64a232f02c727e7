package checkpoint

import (
	"sync"
	"time"

	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// A large state is written only once the run has gone on, since the last write, for restFactor times as
// long as this one is expected to take, or for longestRest. Checkpoints then take about 2% of a run.
// The first is expected to go at firstSpeed bytes a second, and each other at the speed of the last.
const (
	largeFile   = 1 << 20
	restFactor  = 50
	longestRest = 10 * time.Minute
	firstSpeed  = 200e6
)

// writer writes the newest file that it has been given, in a goroutine of its own.
// One goroutine gives it files and closes it.
type writer struct {
	waiting  chan *File // holds at most one
	failures chan error // gets the first
	close    func() error
	spent    time.Duration // on writes; it may be read after close
}

// startWriter takes functions that give a file's size, and write it.
func startWriter(size func(*File) int64, write func(*File) error) *writer {
	w := &writer{waiting: make(chan *File, 1), failures: make(chan error, 1)}
	last := make(chan error)
	go func() {
		var err error
		var first sync.Once
		rested, speed := time.Now(), firstSpeed
		due := func(f *File) time.Time {
			if size(f) < largeFile {
				return rested
			}
			return rested.Add(time.Duration(min(restFactor*float64(size(f))/speed, longestRest.Seconds()) * float64(time.Second)))
		}
		for f := range w.waiting {
			f = w.await(f, due)
			began := time.Now()
			if err = panics.Catch(func() error { return write(f) }); err != nil {
				first.Do(func() { w.failures <- err })
			} else if size(f) >= largeFile {
				speed = float64(size(f)) / time.Since(began).Seconds()
			}
			rested, w.spent = time.Now(), w.spent+time.Since(began)
		}
		last <- err
	}()
	w.close = sync.OnceValue(func() error {
		close(w.waiting)
		return <-last
	})
	return w
}

// await returns the newest file once that is due, or the writer is closed.
func (w *writer) await(f *File, due func(*File) time.Time) *File {
	for wait := time.Until(due(f)); wait > 0; wait = time.Until(due(f)) {
		select {
		case newer, open := <-w.waiting:
			if !open {
				return f
			}
			f = newer
		case <-time.After(wait):
		}
	}
	return f
}

// put replaces any file that is still waiting to be written. It never blocks.
func (w *writer) put(f *File) {
	select {
	case <-w.waiting:
	default:
	}
	w.waiting <- f
}

func (w *writer) trouble() error {
	select {
	case err := <-w.failures:
		return err
	default:
		return nil
	}
}
