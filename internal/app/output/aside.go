package output

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// SetAside renames those of the named files in dir that are not Ours, and returns a
// warning for each. A file a.csv becomes a.kept.csv, or else a.kept-2.csv and so on.
func SetAside(dir string, names []string) (warnings []string, err error) {
	ours := Ours(dir, names)
	for _, name := range names {
		path := filepath.Join(dir, name)
		if !exists(path) || slices.Contains(ours, name) {
			continue
		}
		extension := filepath.Ext(name)
		stem := strings.TrimSuffix(path, extension) + ".kept"
		kept := stem + extension
		for n := 2; exists(kept); n++ {
			kept = fmt.Sprintf("%s-%d%s", stem, n, extension)
		}
		if err := os.Rename(path, kept); err != nil {
			return warnings, fmt.Errorf("cannot set aside a file that trustvar did not write: %w", err)
		}
		warnings = append(warnings, fmt.Sprintf("%s was not written by trustvar, or has been changed since, so it is kept as %s", path, filepath.Base(kept)))
	}
	return warnings, nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// copyTime allows for a folder that was copied without its times, in any order.
const copyTime = 2 * time.Second

// Ours returns those of the named files in dir that are as an earlier run left them. The last
// name is that of the JSON file that describes the others, which a run writes last. A file
// is ours if that lists it and is not older.
func Ours(dir string, names []string) (ours []string) {
	index := filepath.Join(dir, names[len(names)-1])
	listed := listedIn(index, names)
	written, err := os.Stat(index)
	if err != nil {
		return nil
	}
	for _, name := range names {
		path := filepath.Join(dir, name)
		info, err := os.Stat(path)
		if err != nil || !slices.Contains(listed, name) {
			continue
		}
		if later := info.ModTime().Sub(written.ModTime()); later <= copyTime && startsAsOurs(path) {
			ours = append(ours, name)
		}
	}
	return ours
}

// listedIn returns the files that an index of ours describes, or nil.
func listedIn(index string, all []string) []string {
	var earlier struct {
		Version int
		Files   []string
		Tables  []any // the paper's, which come with all their files and no list
	}
	text, err := os.ReadFile(index)
	switch {
	case err != nil || json.Unmarshal(text, &earlier) != nil || earlier.Version < 1:
		return nil
	case earlier.Tables != nil:
		return all
	case !slices.Contains(earlier.Files, filepath.Base(index)):
		return nil
	}
	return earlier.Files
}

// starts has how our files begin, by their extension.
var starts = map[string]*regexp.Regexp{
	".npy":  regexp.MustCompile(`^.NUMPY`),
	".nc":   regexp.MustCompile(`^CDF`),
	".csv":  regexp.MustCompile(`^(group|version),`),
	".html": regexp.MustCompile(`(?i)^<!doctype html>`),
}

// startsAsOurs looks at a file's first bytes. Its time alone cannot show that the user replaced it
// within copyTime of the run.
func startsAsOurs(path string) bool {
	start, known := starts[filepath.Ext(path)]
	if !known {
		return true
	}
	f, err := os.Open(path)
	if err != nil {
		return false
	}
	head, err := io.ReadAll(io.LimitReader(f, 64))
	return errors.Join(err, f.Close()) == nil && start.Match(head)
}
