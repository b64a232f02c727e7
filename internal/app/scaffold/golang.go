package scaffold

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

const module = "github.com/trustvar/trustvar"

var moduleLine = regexp.MustCompile(`(?m)^module ` + regexp.QuoteMeta(module) + `\r?$`)

// forGo makes the plugin a module that takes trustvar from its source on this machine,
// because trustvar cannot be downloaded from its module path. It copies trustvar's own
// go.mod and go.sum, so that the plugin builds without `go mod tidy`.
func (p *Project) forGo(dir, source string) error {
	source, err := findSource(dir, source)
	if err != nil {
		return err
	}
	mod, modErr := os.ReadFile(filepath.Join(source, "go.mod"))
	sum, sumErr := os.ReadFile(filepath.Join(source, "go.sum"))
	if err := errors.Join(modErr, sumErr); err != nil {
		return err
	}
	p.text["go.sum"] = string(sum)
	p.text["go.mod"] = strings.TrimSpace(moduleLine.ReplaceAllString(string(mod), "module plugin-go")) + fmt.Sprintf(`

require %s v0.0.0

// If trustvar's source moves, change this folder.
replace %[1]s => %q
`, module, filepath.ToSlash(source))
	p.needs("go")
	return nil
}

// findSource returns the absolute path of trustvar's source.
func findSource(dir, given string) (string, error) {
	if given != "" {
		if !isSource(given) {
			return "", fmt.Errorf("%s is not trustvar's source: it has no go.mod for the module %s", given, module)
		}
		return filepath.Abs(given)
	}
	starts := []string{".", dir}
	if _, file, _, _ := runtime.Caller(0); filepath.IsAbs(file) { // not after -trimpath
		starts = append([]string{filepath.Dir(file)}, starts...)
	}
	if program, err := os.Executable(); err == nil {
		starts = append(starts, filepath.Dir(program))
	}
	for _, start := range starts {
		folder, err := filepath.Abs(start)
		for below := ""; err == nil && folder != below; folder, below = filepath.Dir(folder), folder {
			if isSource(folder) {
				return folder, nil
			}
		}
	}
	return "", errors.New("a plugin in Go is built against trustvar's source, which `go get` cannot download and which was not found here.\n" +
		"Give the folder of a copy with --source FOLDER, or choose another language, which does not need it")
}

func isSource(folder string) bool {
	mod, err := os.ReadFile(filepath.Join(folder, "go.mod"))
	return err == nil && moduleLine.Match(mod)
}
