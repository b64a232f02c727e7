package runner

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/panics"
)

// rescueName holds the best point after a panic. It is not solution.npy, which would then
// pass for the solution that an earlier run's other files describe.
const rescueName = "best-point.npy"

// Panicked reports whether an error is a fault in trustvar itself.
func Panicked(err error) bool {
	_, ok := errors.AsType[*panics.Error](err)
	return ok
}

// rescue saves the best point, with no help from what has just panicked, and adds that to the error.
func (j Job) rescue(failure error, best []float64) error {
	n, path := j.Experiment.Size, filepath.Join(j.Dir, rescueName)
	err := output.Prepare(j.Dir, []string{rescueName}, j.Experiment.Inputs)
	if err == nil {
		err = output.Write(j.Dir, output.File{Name: rescueName, Write: func(w io.Writer) error { return dataio.WriteNPY(w, []int{n}, best[:n]) }})
	}
	if err != nil {
		return fmt.Errorf("%w\nthe best point could not be saved: %w", failure, err)
	}
	return fmt.Errorf("%w\nthe best point so far is in %s", failure, path)
}
