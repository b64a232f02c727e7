package checkpoint

import (
	"sync"

	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// writer writes the newest file that it has been given, in a goroutine of its own.
// One goroutine gives it files and closes it.
type writer struct {
	waiting  chan *File // holds at most one
	failures chan error // gets the first
	close    func() error
}

func startWriter(write func(*File) error) *writer {
	w := &writer{waiting: make(chan *File, 1), failures: make(chan error, 1)}
	last := make(chan error)
	go func() {
		var err error
		var first sync.Once
		for f := range w.waiting {
			if err = panics.Catch(func() error { return write(f) }); err != nil {
				first.Do(func() { w.failures <- err })
			}
		}
		last <- err
	}()
	w.close = sync.OnceValue(func() error {
		close(w.waiting)
		return <-last
	})
	return w
}

// put never blocks.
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
