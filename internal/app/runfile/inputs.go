package runfile

import (
	"path/filepath"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// open returns a data file, which it opens only once.
func (l *loader) open(file spec.File) (dataio.File, error) {
	key, err := l.input(file)
	if err != nil {
		return nil, err
	}
	if l.files[key] == nil {
		if l.files[key], err = dataio.Open(file.Path); err != nil {
			return nil, file.Wrap(err)
		}
		if lines := dataio.Skipped(l.files[key]); lines != (dataio.SkippedLines{}) {
			l.run.Skipped = append(l.run.Skipped, Skipped{file.Path, lines})
		}
	}
	return l.files[key], nil
}

// input adds a file to the run's inputs, and returns its absolute path.
func (l *loader) input(file spec.File) (string, error) {
	path, err := filepath.Abs(file.Path)
	if err != nil {
		return "", file.Wrap(err)
	}
	l.covered[file.Key] = true // what is read from it counts, and not where it lies
	l.protect(path)
	return path, nil
}

// protect lists files among those that no result may replace.
func (l *loader) protect(paths ...string) {
	for _, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil && !slices.Contains(l.run.Inputs, absolute) {
			l.run.Inputs = append(l.run.Inputs, absolute)
		}
	}
}
