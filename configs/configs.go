package configs

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"
)

//go:embed *.yaml
var files embed.FS

const suffix = ".yaml"

// Names returns the names of the run files, without ".yaml", in order.
func Names() []string {
	names, _ := fs.Glob(files, "*"+suffix) // fails only on a malformed pattern
	for i, name := range names {
		names[i] = strings.TrimSuffix(name, suffix)
	}
	return names
}

// Read returns the text of a run file. The name may end in ".yaml".
func Read(name string) ([]byte, error) {
	text, err := files.ReadFile(strings.TrimSuffix(name, suffix) + suffix)
	if err != nil {
		return nil, fmt.Errorf("no bundled run file is called %q; there are %s", name, strings.Join(Names(), ", "))
	}
	return text, nil
}

// Summary returns one line that says what a run file does, or "" if there is no such file.
func Summary(name string) string {
	text, _ := Read(name)
	line, _, _ := strings.Cut(string(text), "\n")
	return strings.TrimSpace(strings.TrimPrefix(line, "#"))
}
