package runfile

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/trustvar/trustvar/internal/app/program"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/operators"
)

// leastRunTime is what one run of a program may always take, so that the start is evaluated even under a very short solver.max_time.
const leastRunTime = 5 * time.Second

// openProgram makes a map of a command on files. outputs is 0 if it is unknown.
func (l *launcher) openProgram(ctx context.Context, p *spec.Plugin, inputs, outputs int) (_ operators.Map, err error) {
	f := p.Files
	c := program.Config{
		Dir: l.ledger.dir, Input: f.Input, Output: f.Output.File.Path, Read: outputReader(f.Output),
		Inputs: inputs, Outputs: outputs, Workers: p.Workers, Timeout: p.CallTimeout, Step: f.DifferenceStep, Meter: l.meter,
	}
	if limit := l.spec.Solver.MaxTime; limit > 0 {
		c.Limit = max(limit, leastRunTime)
	}
	if c.Command, err = l.command(p); err != nil {
		return nil, p.Wrap(err)
	}
	if f.Template != nil {
		text, err := os.ReadFile(f.Template.Path)
		if err == nil {
			c.Template, err = program.ParseTemplate(f.Template.Path, string(text), l.spec.Names(), p.Options)
		}
		if err != nil {
			return nil, f.Template.Wrap(err)
		}
	}
	if err := l.listCopies(&c, p); err != nil {
		return nil, err
	}
	opened, err := program.Open(c)
	if err != nil {
		return nil, p.Wrap(err)
	}
	if l.started = append(l.started, opened); outputs == 0 {
		err = opened.Measure(ctx, l.origin())
	}
	return opened.Map(), p.Wrap(err)
}

// listCopies finds what each run's folder starts with: the files under copy, and those that
// the command's arguments name. An old input or output is never among them.
func (l *launcher) listCopies(c *program.Config, p *spec.Plugin) (err error) {
	for _, file := range p.Files.Copy {
		copies, err := l.ledger.copiesOf(file)
		if err != nil {
			return file.Wrap(err)
		}
		c.Copies = append(c.Copies, copies...)
	}
	for i, word := range c.Command {
		switch path := filepath.Join(l.ledger.dir, word); {
		case i == 0 || filepath.IsAbs(word) || !isFile(path):
		case filepath.IsLocal(word):
			c.Copies = append(c.Copies, program.Copy{From: path, To: filepath.Clean(word)})
		default: // it has no place in the run's folder
			c.Command[i] = path
		}
	}
	sources := map[string]string{}
	c.Copies = slices.DeleteFunc(c.Copies, func(file program.Copy) bool {
		earlier, seen := sources[file.To]
		if sources[file.To] = file.From; seen && earlier != file.From {
			err = p.Errorf("%s and %s would both be copied to %s; rename one of them", earlier, file.From, file.To)
		}
		return seen || file.To == c.Input || file.To == c.Output
	})
	return err
}

// copiesOf keeps the path of what is inside the run file's folder, and only the name of anything else.
func (l *ledger) copiesOf(file spec.File) ([]program.Copy, error) {
	from, err := filepath.Abs(file.Path)
	if err != nil {
		return nil, err
	}
	to, err := filepath.Rel(l.dir, from)
	if err != nil || !filepath.IsLocal(to) {
		to = filepath.Base(from)
	}
	return program.Copies(from, to)
}

// noteFiles adds a command's template and copied files to the fingerprint. Its difference_step is left out.
func (l *ledger) noteFiles(p *spec.Plugin) {
	for _, key := range []string{"command", "template", "copy", "difference_step"} {
		l.covered[p.Key+"."+key] = true
	}
	if t := p.Files.Template; t != nil {
		l.noteFile("the content of "+t.Key, t.Path)
	}
	for _, file := range p.Files.Copy {
		copies, _ := l.copiesOf(file) // a fault is reported when the command is opened
		for _, c := range copies {
			if c.To != p.Files.Input && c.To != p.Files.Output.File.Path {
				l.noteFile("the content of "+c.To+" in "+p.Key+".copy", c.From)
			}
		}
	}
}

// outputReader returns what reads a command's output, with the last dimension fastest.
func outputReader(s *spec.Source) func(path string) ([]float64, error) {
	return func(path string) (_ []float64, err error) {
		v := &vector{Vector: spec.Vector{Source: s}}
		if s.Variable == "" && s.At == nil && s.Sel == nil {
			text, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			v.Data = program.Numbers(string(text))
		}
		if v.Data == nil {
			if v.Array, err = readOutput(path, s); err != nil {
				return nil, err
			}
		}
		v.convert()
		return v.Data, nil
	}
}

func readOutput(path string, s *spec.Source) (dataio.Array, error) {
	file, err := dataio.Open(path)
	if err != nil {
		return dataio.Array{}, err
	}
	at, err := picks(file, s)
	if err != nil {
		return dataio.Array{}, err
	}
	return dataio.ReadCoded(file, s.Variable, at, s.Codes)
}
