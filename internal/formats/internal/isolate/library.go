// Package isolate calls a C library that reads a file format, in a process of its own.
//
// Such a library may not be thread-safe, take some names for URLs, write to standard
// error, and crash or loop on a damaged file. So each request is served by a new copy of
// this program, which is handed an open file and never a name. The copy does its work
// while the library's package is initialised, and never reaches main.
package isolate

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/trustvar/trustvar/internal/dynlib"
)

// Damaged ends the message of a failure that the file is likely to have caused.
const Damaged = "the file is probably truncated or damaged, so copy or write it again"

// Library describes a shared library, and what to tell a user who lacks it.
type Library struct {
	Name     string // of its file, such as libnetcdf
	Versions [2]int // the oldest and newest numbers that may follow .so
	Variable string // in the environment, which names a file to load in place of the system's
	Format   string // that it reads
	Install  string // how to install it
	Convert  string // how to do without it

	// Patience is the processor time that one step may take on a small file.
	Patience time.Duration
}

// argument makes a copy of this program a worker.
func (l *Library) argument() string { return "--trustvar-worker-" + l.Name }

// files lists the names to try, in order.
func (l *Library) files() []string {
	if name := os.Getenv(l.Variable); name != "" {
		return []string{name}
	}
	var names []string
	plain := l.Name + ".so"
	if runtime.GOOS == "darwin" {
		plain = l.Name + ".dylib"
		// Homebrew on each architecture, then MacPorts. A bare name would also be
		// sought in the current folder.
		for _, dir := range []string{"/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/"} {
			names = append(names, dir+plain)
		}
	} else {
		// The name without a version comes only with the development package.
		names = append(names, plain)
		for version := l.Versions[1]; version >= l.Versions[0]; version-- {
			names = append(names, fmt.Sprint(plain, ".", version))
		}
	}
	if prefix := os.Getenv("CONDA_PREFIX"); prefix != "" {
		names = append(names, filepath.Join(prefix, "lib", plain))
	}
	return names
}

// load opens the first of the library's files that it can, and binds each function to its symbol.
func (l *Library) load(functions map[string]any) error {
	var first error
	for _, name := range l.files() {
		so, err := dynlib.Open(name)
		if err == nil {
			return l.bind(so, name, functions)
		}
		if first == nil {
			first = err
		}
	}
	return fmt.Errorf("%s needs %s, which could not be loaded (%w); install it (%s), set %s to its path, or %s",
		l.Format, l.Name, first, l.Install, l.Variable, l.Convert)
}

func (l *Library) bind(so *dynlib.Library, name string, functions map[string]any) error {
	for symbol, fn := range functions {
		if !so.Bind(fn, symbol) {
			return fmt.Errorf("%s lacks %s, so it is not a %s that reads %s; set %s to one that does, or %s", name, symbol, l.Name, l.Format, l.Variable, l.Convert)
		}
	}
	return nil
}
