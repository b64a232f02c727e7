package output

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
)

const probeName = "probe"

// stagedName matches what stage calls a file: its name, and 8 characters of base 32.
var stagedName = regexp.MustCompile(`^\.(.+)\.[A-Z2-7]{8}$`)

// Claim keeps other runs out of dir until leave is called or the process ends, and fails if
// one is there. It removes what a killed run left of the named files while it was writing them.
func Claim(dir string, names ...string) (leave func(), err error) {
	folder, err := os.Open(dir)
	if err != nil {
		return func() {}, nil //nolint:nilerr // a folder may allow writing but not reading
	}
	leave = func() { _ = folder.Close() }
	if inUse(folder) {
		leave()
		return nil, fmt.Errorf("another run is using the output folder %s; wait until it ends, or choose another --output", dir)
	}
	entries, _ := os.ReadDir(dir) // what cannot be tidied away does no harm
	for _, entry := range entries {
		m := stagedName.FindStringSubmatch(entry.Name())
		if m != nil && entry.Type().IsRegular() && (m[1] == probeName || slices.Contains(names, m[1])) {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
	return leave, nil
}
