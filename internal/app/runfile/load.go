package runfile

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/panics"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

// maxText limits a run file, whose tree takes far more memory than its text.
const maxText = 8 << 20

// Options is what the command line adds to a run file.
type Options struct {
	// Set holds assignments key.path=value, which are applied in order.
	Set []string

	// Builtin returns the command that serves a bundled model, or the shared library
	// at an absolute path.
	Builtin func(name string) ([]string, error)

	// PluginOutput receives what plugins print.
	PluginOutput io.Writer

	// Lent holds arrays that stand in for files, by the absolute path that names them.
	Lent map[string]dataio.File

	// NoCheckpoint says that the run neither writes nor resumes a checkpoint, so its data need no fingerprint.
	NoCheckpoint bool

	running map[string]*plugins.Client // by key, the plugins that a [Family] shares
	opened  map[string]operators.Map   // and its commands
}

// Load reads the run file at path. The caller must close the result. After an
// error, no plugin is left running.
func Load(ctx context.Context, path string, o Options) (*experiment.Experiment, error) {
	s, err := parse(path, o.Set)
	if err != nil {
		return nil, err
	}
	return load(ctx, s, path, o)
}

func load(ctx context.Context, s *spec.Spec, path string, o Options) (*experiment.Experiment, error) {
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	l := newLoader(s, absolute, o)
	if l.ledger.dir, err = folderOf(s); err != nil {
		return nil, err
	}
	if err := l.read(ctx); err != nil {
		return nil, err
	}
	l.ledger.noteRunFile(s, l.state.describe())
	var e *experiment.Experiment
	err = panics.Catch(func() (err error) {
		if e, err = l.build(ctx); err != nil {
			return err
		}
		return l.buildSmoother(e)
	})
	if err != nil {
		err = experiment.ProgramsAmong(l.launcher.started).Explain(ctx, err)
		for _, plugin := range l.launcher.started {
			_ = plugin.Close() // what went wrong first is what the user needs to see
		}
		return nil, err
	}
	e.Clock = l.groups.clock
	return e, nil
}

// folderOf returns the absolute path of the folder from which the run file's paths count.
func folderOf(s *spec.Spec) (string, error) {
	if info, err := os.Stat(s.Folder); err != nil || !info.IsDir() {
		return "", s.Root.Get("folder").Errorf("there is no folder %s; give the one that holds the run's files", s.Folder)
	}
	return filepath.Abs(s.Folder)
}

func parse(path string, set []string) (*spec.Spec, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("run file: %w", err)
	}
	defer f.Close() //nolint:errcheck // it was only read
	raw, err := io.ReadAll(io.LimitReader(f, maxText+1))
	if err != nil {
		return nil, fmt.Errorf("run file: %w", err)
	}
	if len(raw) > maxText {
		return nil, fmt.Errorf("%s: a run file has at most %d MiB; put long vectors in a data file", path, maxText>>20)
	}
	text, err := dataio.DecodeText(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	s, err := spec.Parse(path, text, set)
	// UTF-16 and UTF-32 have zero bytes. A code page can only be guessed.
	if err == nil && !utf8.Valid(raw) && !slices.Contains(raw, 0) {
		s.Warnings = append(s.Warnings, path+": not UTF-8, so it is read as Windows-1252; if names look wrong, save it as UTF-8")
	}
	return s, err
}

// loader holds the reader of each part of a run file, and calls them in order.
type loader struct {
	spec     *spec.Spec
	ledger   *ledger
	arrays   *arrays
	state    *stateReader
	launcher *launcher
	groups   *groupReader

	background, modelError *errorModel
	model, nature          *operator // the second is the truth's, and often the same
	ensemble               *experiment.Ensemble
}

func newLoader(s *spec.Spec, path string, o Options) *loader {
	l := &loader{spec: s, ledger: newLedger(path, s.Warnings)}
	l.arrays = &arrays{ledger: l.ledger, files: map[string]dataio.File{}}
	maps.Copy(l.arrays.files, o.Lent)
	l.ledger.noDigests = o.NoCheckpoint
	size := &extent{}
	grid := &geometry{spec: s, ledger: l.ledger, arrays: l.arrays, size: size}
	l.state = &stateReader{spec: s, arrays: l.arrays, geometry: grid, size: size}
	l.launcher = &launcher{spec: s, ledger: l.ledger, options: o, meter: &meter.Meter{}}
	l.groups = &groupReader{spec: s, arrays: l.arrays, geometry: grid, state: l.state, launcher: l.launcher}
	return l
}

// read reads and checks all the data. It starts no program and does nothing costly.
func (l *loader) read(ctx context.Context) error {
	if n := len(l.spec.Names()); n > numeric.MostUncertain {
		l.ledger.warn("%v: standard errors are computed for up to %d parameters, not %d", l.spec.Initial.Place, numeric.MostUncertain, n)
	}
	if err := l.readState(); err != nil {
		return err
	}
	if err := l.groups.setClock(); err != nil {
		return err
	}
	if err := l.groups.readAll(ctx); err != nil {
		return err
	}
	if l.spec.System != nil {
		if err := l.groups.lineUp(); err != nil {
			return err
		}
	}
	if l.state.size.n == 0 {
		return l.spec.Errorf(`nothing says how many values the state has; add the key "size", or a grid`)
	}
	l.state.finishFields()
	if err := l.state.settleBounds(); err != nil {
		return err
	}
	sized := slices.DeleteFunc(slices.Clone(l.groups.all), func(g *group) bool {
		return g.rows.n == 0 && g.operator.Kind == spec.Program // only its plugin can say how many rows there are
	})
	if err := l.groups.screenAll(sized...); err != nil {
		return err
	}
	if err := l.readSmoother(); err != nil {
		return err
	}
	return ctx.Err()
}

// readState reads everything that has the size of the state, outside the groups.
func (l *loader) readState() error {
	s := l.spec
	if err := l.state.read(); err != nil {
		return err
	}
	if s.Background != nil {
		if err := l.readBackgroundErrors(); err != nil {
			return err
		}
	}
	if s.Size != nil {
		if err := l.state.size.fix(s.Size.N, s.Size.Place, "is %d"); err != nil {
			return err
		}
	}
	return l.readModels()
}

func (l *loader) covarianceReader() *covarianceReader {
	return &covarianceReader{ledger: l.ledger, arrays: l.arrays, geometry: l.state.geometry, state: l.state}
}

func (l *loader) readBackgroundErrors() (err error) {
	s, variables, c := l.spec.Background, l.state.variables, l.covarianceReader()
	l.state.finishFields()
	for k, v := range s.Variables {
		if v.Covariance == nil {
			continue
		}
		if variables[k].errors, err = c.readStateErrors(v.Covariance, spec.Positions{}, variables[k:k+1]); err != nil {
			return err
		}
	}
	l.background, err = c.readStateErrors(s.Covariance, s.Positions, variables)
	return err
}

// readModels reads the model, its error, and the model of a twin's truth.
func (l *loader) readModels() (err error) {
	s := l.spec
	if s.Model == nil {
		return nil
	}
	if l.model, err = l.state.readOperator(s.Model, l.state.size); err != nil {
		return err
	}
	if l.model, l.nature = l.model.withMeans(), l.model; s.Twin != nil && s.Twin.Model != nil {
		if l.nature, err = l.state.readOperator(s.Twin.Model, l.state.size); err != nil {
			return err
		}
	}
	if s.ModelError != nil {
		l.modelError, err = l.covarianceReader().readStateErrors(s.ModelError, s.Background.Positions, l.state.variables)
	}
	return err
}
