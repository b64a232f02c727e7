package runfile

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
)

// errNoRows says that a group's files hold no observations, which is common in an operational system.
var errNoRows = errors.New("no rows")

// matchFiles returns the files that the patterns stand for: in the order given, and for each
// pattern in the order of their names.
func matchFiles(patterns []spec.Pattern) (files []spec.File, err error) {
	seen := map[string]bool{}
	for _, p := range patterns {
		paths, err := match(p)
		if err != nil {
			return nil, err
		}
		for _, path := range paths {
			absolute, err := filepath.Abs(path)
			if err != nil {
				return nil, p.Wrap(err)
			}
			if seen[absolute] {
				return nil, p.Errorf("%s is given twice, so its observations would count double; list it once", path)
			}
			seen[absolute], files = true, append(files, spec.File{Place: p.Place, Path: path})
		}
	}
	return files, nil
}

// match passes over folders and, as a shell does, hidden files.
func match(p spec.Pattern) (paths []string, err error) {
	if _, err := os.Stat(p.Path); err == nil || p.Glob == "" {
		return []string{p.Path}, nil
	}
	all, err := filepath.Glob(p.Glob)
	if err != nil {
		return nil, p.Errorf("%s is neither a file nor a pattern of *, ? and [a-z]: %w", p.Path, err)
	}
	hidden := func(path string) bool { return strings.HasPrefix(filepath.Base(path), ".") }
	for _, path := range all {
		if info, err := os.Stat(path); (err != nil || !info.IsDir()) && (!hidden(path) || hidden(p.Glob)) {
			paths = append(paths, path)
		}
	}
	if paths == nil {
		return nil, p.Errorf("no file matches %s", p.Path)
	}
	return paths, nil
}
