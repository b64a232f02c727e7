// Package program makes an operator or a model of a program that reads and writes files.
//
// Each run has a fresh folder. A run that fails gives NaN, which a solver takes as a rejected
// step. The folder of the last that failed is held back, in case it has to be shown.
package program

import (
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"time"

	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/internal/child"
)

// Config describes a program.
type Config struct {
	// Command is not read by a shell. A relative path to the program starts from Dir.
	Command []string
	Dir     string

	// Input and Output are paths within the folder of a run.
	Input, Output string

	// Template, if not nil, makes the input.
	Template *Template

	// Read returns the values in the output file at a path.
	Read func(path string) ([]float64, error)

	Copies []Copy

	// Outputs may be 0 until [Program.Measure] has found it.
	Inputs, Outputs int

	// Workers is how many runs there may be at once. 0 means 1.
	Workers int

	// A run fails once it has taken Timeout. One that takes Limit is an error. 0 means never.
	Timeout, Limit time.Duration

	// Step is as in differences.CostlyError.
	Step float64

	Meter *meter.Meter
}

// Program is safe for concurrent use.
type Program struct {
	config Config
	root   string        // holds the folders of the runs
	guard  *child.Guard  // removes it, even if the host is killed
	slots  chan struct{} // one for each run in progress

	mu       sync.Mutex
	started  int
	failures int
	last     *failure
	worked   bool // some run has succeeded
	failing  bool // the last batch had a failure
}

// Open finds the program, and makes a place for its runs. The caller must close the result.
func Open(c Config) (*Program, error) {
	path, err := child.Find(c.Command[0], c.Dir)
	if err == nil {
		_, err = exec.LookPath(path)
	}
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("there is no program %s; has it been built?", path)
	} else if err != nil {
		return nil, err
	}
	c.Command = append([]string{path}, c.Command[1:]...)
	p := &Program{config: c, slots: make(chan struct{}, max(c.Workers, 1))}
	if p.root, err = filepath.Abs(filepath.Join(os.TempDir(), "trustvar-"+rand.Text()[:12])); err != nil {
		return nil, err
	}
	if p.guard, err = child.StartGuard(p.root); err != nil {
		return nil, fmt.Errorf("making a folder for the runs: %w; TMPDIR says where it goes", err)
	}
	c.Meter.NoteNoDerivatives()
	return p, nil
}

// Restarts is 0, since a program is started for every run.
func (p *Program) Restarts() int { return 0 }

// Close removes the folders of the runs, but for one that an error has named.
func (p *Program) Close() error {
	p.guard.Sweep()
	return os.RemoveAll(p.root)
}
