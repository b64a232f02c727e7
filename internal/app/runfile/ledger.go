package runfile

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// ledger notes what a run is made from, as that is read.
type ledger struct {
	dir      string   // the run file's folder
	inputs   []string // by absolute path, the run file first
	warnings []string

	pieces  fingerprint.Fingerprint
	covered map[string]bool // keys whose own text is no part of the fingerprint

	noDigests bool // the run has no checkpoint, so reading its data once more would be wasted
}

// newLedger takes the absolute path of the run file, and the warnings about its text.
func newLedger(path string, warnings []string) *ledger {
	return &ledger{dir: filepath.Dir(path), inputs: []string{path}, warnings: warnings, pieces: fingerprint.Fingerprint{}, covered: map[string]bool{}}
}

func (l *ledger) warn(format string, args ...any) {
	l.warnings = append(l.warnings, fmt.Sprintf(format, args...))
}

// input adds a file to the run's inputs, and returns its absolute path.
func (l *ledger) input(file spec.File) (string, error) {
	path, err := filepath.Abs(file.Path)
	if err != nil {
		return "", file.Wrap(err)
	}
	l.covered[file.Key] = true // what is read from it counts, and not where it lies
	l.protect(path)
	return path, nil
}

// protect lists files among those that no result may replace.
func (l *ledger) protect(paths ...string) {
	for _, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil && !slices.Contains(l.inputs, absolute) {
			l.inputs = append(l.inputs, absolute)
		}
	}
}

func (l *ledger) notePlain(key, value string) {
	l.pieces[key] = fingerprint.Piece{Value: value, Plain: true}
}

func (l *ledger) noteDigest(key, file string, write func(*fingerprint.Digest)) {
	if l.noDigests {
		return
	}
	var d fingerprint.Digest
	write(&d)
	l.pieces[key] = fingerprint.Piece{Value: d.String(), File: file}
}

// noteData notes the numbers read for a key, rather than the bytes of their file,
// which may be a pipe, or far larger than the part that is used.
func (l *ledger) noteData(at yamldoc.Place, s *spec.Source, write func(*fingerprint.Digest)) {
	key := "the content of " + at.Key
	if s.Variable != "" {
		key += fmt.Sprintf(" (%q)", s.Variable)
	}
	l.noteDigest(key, s.File.Path, write)
}
