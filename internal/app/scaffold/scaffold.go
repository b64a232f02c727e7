// Package scaffold writes out an example plugin so that it works outside the
// source tree.
package scaffold

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/examples"
	"github.com/trustvar/trustvar/plugins/c"
)

// Project is a plugin that has been written.
type Project struct {
	Files    []string // the names, in order
	Build    []string // commands to run in its folder before it can be used
	Warnings []string // what this machine lacks for it

	text map[string]string // by name
}

// Languages returns the languages that there is an example in.
func Languages() []string { return []string{"go", "python", "c", "fortran", "c-mpi", "fortran-mpi"} }

// Write writes the plugin in dir, whole or not at all, and never over a file.
// source is the folder of trustvar's own source, for Go, or "" to look for it.
func Write(ctx context.Context, language, dir, source string) (*Project, error) {
	language = strings.ToLower(language)
	if !slices.Contains(Languages(), language) {
		return nil, fmt.Errorf("there is no plugin in %q to start from; choose from: %s", language, strings.Join(Languages(), ", "))
	}
	if source != "" && language != "go" {
		return nil, errors.New("only a plugin in Go needs trustvar's source; leave out --source")
	}
	p := &Project{text: map[string]string{}}
	if err := p.add(examples.Plugins, "plugin-"+language+"/*"); err != nil {
		return nil, err
	}
	var err error
	switch language {
	case "go":
		err = p.forGo(dir, source)
	case "python":
		err = p.forPython(ctx)
	case "c":
		err = p.forLibrary("trustvar.h", "cc")
	case "fortran":
		err = p.forLibrary("trustvar.f90", "gfortran")
	case "c-mpi":
		err = p.forLibrary("trustvar.h", "mpicc", "mpirun")
	case "fortran-mpi":
		err = p.forLibrary("trustvar.f90", "mpif90", "mpirun")
	}
	if err != nil {
		return nil, err
	}
	p.Files = slices.Sorted(maps.Keys(p.text))
	return p, p.write(dir)
}

func (p *Project) add(files fs.FS, pattern string) error {
	names, err := fs.Glob(files, pattern)
	for _, name := range names {
		text, failure := fs.ReadFile(files, name)
		p.text[path.Base(name)], err = string(text), errors.Join(err, failure)
	}
	return err
}

// replace adapts a line that suits only the example's place in the source tree.
func (p *Project) replace(name, old, with string) error {
	if !strings.Contains(p.text[name], old) {
		return fmt.Errorf("the example's %s lacks %q", name, old)
	}
	p.text[name] = strings.Replace(p.text[name], old, with, 1)
	return nil
}

func (p *Project) needs(programs ...string) {
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			p.Warnings = append(p.Warnings, "this plugin needs "+program+", which is not on the PATH")
		}
	}
}

// forLibrary adds the header or module sdk. tools are the programs that the library needs besides make.
func (p *Project) forLibrary(sdk string, tools ...string) error {
	p.Build = []string{"make"}
	p.needs("make")
	p.needs(tools...)
	return errors.Join(p.add(c.Files, "include/"+sdk), p.replace("Makefile", "SDK = ../../plugins/c/include", "SDK = ."))
}

func (p *Project) write(dir string) (err error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	var made []string
	defer func() {
		if err != nil {
			for _, name := range made {
				_ = os.Remove(name) // the first error says more
			}
		}
	}()
	for _, name := range p.Files {
		target := filepath.Join(dir, name)
		f, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			return fmt.Errorf("%s exists already, so nothing was written; name another folder", target)
		} else if err != nil {
			return err
		}
		made = append(made, target)
		_, err = f.WriteString(p.text[name])
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
	}
	return nil
}
