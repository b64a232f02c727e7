package output

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

const probeName = "probe"

// stagedName matches what stage calls a file: its name, and 8 characters of base 32.
var stagedName = regexp.MustCompile(`^\.(.+)\.[A-Z2-7]{8}$`)

// Enter marks dir as in use until leave is called or the process ends. If nothing
// else is using it, Enter first removes what a killed run left of the named files
// while it was writing them.
func Enter(dir string, names ...string) (leave func()) {
	folder, err := os.Open(dir)
	if err != nil {
		return func() {}
	}
	if alone(folder) {
		entries, _ := os.ReadDir(dir) // what cannot be tidied away does no harm
		for _, entry := range entries {
			m := stagedName.FindStringSubmatch(entry.Name())
			if m != nil && entry.Type().IsRegular() && (m[1] == probeName || slices.Contains(names, m[1])) {
				_ = os.Remove(filepath.Join(dir, entry.Name()))
			}
		}
	}
	share(folder)
	return func() { _ = folder.Close() }
}
