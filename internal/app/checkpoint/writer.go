package checkpoint

import (
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// After a file of largeFile bytes or more, the writer rests for restFactor times as long as that
// took, but no more than longestRest. Checkpoints then take about 2% of a run that makes them fast.
const (
	largeFile   = 1 << 20
	restFactor  = 50
	longestRest = time.Minute
)

// writer writes the newest file that it has been given, in a goroutine of its own.
// One goroutine gives it files and closes it.
type writer struct {
	waiting  chan *File // holds at most one
	failures chan error // gets the first
	close    func() error
}

// startWriter takes a function that writes a file and returns its size.
func startWriter(write func(*File) (int64, error)) *writer {
	w := &writer{waiting: make(chan *File, 1), failures: make(chan error, 1)}
	last, closing := make(chan error), make(chan struct{})
	go func() {
		var err error
		var first sync.Once
		for f := range w.waiting {
			began, size := time.Now(), int64(0)
			err = panics.Catch(func() (err error) {
				size, err = write(f)
				return err
			})
			if err != nil {
				first.Do(func() { w.failures <- err })
			} else if size >= largeFile {
				select {
				case <-time.After(min(restFactor*time.Since(began), longestRest)):
				case <-closing:
				}
			}
		}
		last <- err
	}()
	w.close = sync.OnceValue(func() error {
		close(w.waiting)
		close(closing)
		return <-last
	})
	return w
}

// measuredWrite is [File.write] that returns the file's size, or 0 if that cannot be told.
func (f *File) measuredWrite(dir string) (size int64, err error) {
	err = f.write(dir)
	if info, unknown := os.Stat(filepath.Join(dir, Name)); unknown == nil {
		size = info.Size()
	}
	return size, err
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
