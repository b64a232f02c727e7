package runfile

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/child"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// launcher starts the plugins.
type launcher struct {
	spec    *spec.Spec
	ledger  *ledger
	options Options
	meter   *meter.Meter
	origin  func() []float64 // the state from which the solver starts, once the priors are built
	started []experiment.Plugin
}

// startMap starts a plugin, or opens a command, as an operator or a model.
func (l *launcher) startMap(ctx context.Context, p *spec.Plugin, inputs, outputs int) (m operators.Map, err error) {
	if p.Files == nil {
		client, err := l.start(ctx, p, inputs, outputs)
		if err != nil {
			return nil, err
		}
		if m, err = client.Map(); err != nil {
			return nil, p.Wrap(err)
		}
		return l.meter.Count(m), nil
	}
	if m = l.options.opened[p.Key]; m != nil {
		return m, nil
	}
	if m, err = l.openProgram(ctx, p, inputs, outputs); l.options.opened != nil {
		l.options.opened[p.Key] = m
	}
	return m, err
}

// start starts a plugin, which the experiment will own. outputs is 0 if it is unknown.
func (l *launcher) start(ctx context.Context, p *spec.Plugin, inputs, outputs int) (*plugins.Client, error) {
	if client := l.options.running[p.Key]; client != nil {
		return client, nil
	}
	command, err := l.command(p)
	if err != nil {
		return nil, p.Wrap(err)
	}
	config := plugins.Config{
		Command: command, Dir: l.ledger.dir, Options: p.Options,
		Inputs: inputs, Outputs: outputs, Output: l.options.PluginOutput,
		StartTimeout: p.StartTimeout, CallTimeout: p.CallTimeout, MaxRestarts: p.MaxRestarts, Workers: p.Workers,
	}
	if a := p.Attach; a != nil {
		config.Attach = &plugins.Endpoint{Address: a.Address, Certificate: a.Certificate.Path, Key: a.Key.Path, CA: a.CA.Path}
	}
	client, err := plugins.Start(ctx, config)
	if err != nil {
		return nil, p.Wrap(l.adviseOnLibrary(err, command))
	}
	l.started = append(l.started, client)
	if l.options.running != nil {
		l.options.running[p.Key] = client
	}
	return client, nil
}

func (l *launcher) command(p *spec.Plugin) (command []string, err error) {
	served := p.Builtin
	if p.Library != nil {
		if served, err = l.ledger.input(*p.Library); err != nil {
			return nil, err
		}
		if !isFile(served) {
			return nil, fmt.Errorf("there is no library %s; has it been built?", p.Library.Path)
		}
	}
	if served != "" {
		if l.options.Builtin == nil {
			return nil, errNoBuiltin
		}
		return l.options.Builtin(served)
	}
	for i, argument := range p.Command {
		word := argument.Text
		// The plugin starts in the run file's folder, but a file named on the
		// command line is meant from the current one. A bare program is on the path.
		if argument.FromSet() && (i > 0 || filepath.Base(word) != word) && isFile(word) {
			if word, err = filepath.Abs(word); err != nil {
				return nil, err
			}
		}
		command = append(command, word)
	}
	// This very program is meant, which need not be on the path.
	at := len(command) - 4
	if at < 0 || !slices.Equal(command[at:at+3], []string{"trustvar", "plugin", "serve"}) || l.options.Builtin == nil ||
		at > 0 && !slices.Contains(child.RankPrograms(command, l.ledger.dir), at) {
		return command, nil
	}
	own, err := l.options.Builtin(command[at+3])
	return append(command[:at], own...), err
}

// adviseOnLibrary adds the remedy to the error of a command that runs a shared library as a program.
func (l *launcher) adviseOnLibrary(err error, command []string) error {
	for _, at := range append(child.RankPrograms(command, l.ledger.dir), 0) {
		if at < len(command) && slices.Contains([]string{".so", ".dylib"}, filepath.Ext(command[at])) {
			return fmt.Errorf("%w\nA shared library is not a program: put the words `trustvar, plugin, serve` before %q", err, command[at])
		}
	}
	return err
}

var errNoBuiltin = errors.New("this program serves no bundled models or shared libraries")

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// pluginSpecs returns every plugin that the run file names.
func pluginSpecs(s *spec.Spec) (all []*spec.Plugin) {
	add := func(c *spec.Covariance) { all = append(all, c.Plugin) }
	if b := s.Background; b != nil {
		b.Covariance.Walk(add)
	}
	all = append(append(all, s.System), modelPlugins(s)...)
	s.ModelError.Walk(add)
	for _, g := range s.Groups {
		all = append(all, g.Operator.Plugin)
		g.Covariance.Walk(add)
	}
	return slices.DeleteFunc(all, func(p *spec.Plugin) bool { return p == nil })
}

// modelPlugins returns those of the models, some of which may be nil.
func modelPlugins(s *spec.Spec) (all []*spec.Plugin) {
	if s.Model != nil {
		all = append(all, s.Model.Plugin)
	}
	if s.Twin != nil && s.Twin.Model != nil {
		all = append(all, s.Twin.Model.Plugin)
	}
	return all
}
