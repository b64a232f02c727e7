package runfile

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
)

// maxText limits a run file, whose tree takes far more memory than its text.
const maxText = 8 << 20

// Load reads the run file at path and builds its problem. The caller must close
// the result. After an error, no plugin is left running.
func Load(ctx context.Context, path string, o Options) (*Run, error) {
	s, err := parse(path, o.Set)
	if err != nil {
		return nil, err
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	l := &loader{
		spec: s, options: o, dir: filepath.Dir(absolute),
		run:   &Run{Settings: s.Solver, NoAdjointCheck: s.NoAdjointCheck, Warnings: s.Warnings, Inputs: []string{absolute}},
		files: map[string]dataio.File{}, covered: map[string]bool{},
	}
	l.run.Fingerprint = checkpoint.Fingerprint{}
	l.nameParameters()
	if err := l.read(ctx); err != nil {
		return nil, err
	}
	l.fingerprint()
	if err := l.build(ctx); err != nil {
		_ = l.run.Close() // what went wrong first is what the user needs to see
		return nil, err
	}
	return l.run, nil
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

// loader holds a run while it is being built.
type loader struct {
	spec    *spec.Spec
	options Options
	dir     string // the run file's folder
	run     *Run

	files   map[string]dataio.File // by absolute path
	covered map[string]bool        // keys whose own text is no part of the fingerprint

	size           extent // of the state
	sized          bool   // the background has been read, so the grid can gain no levels
	levelUnits     string // as a file declares them
	gridPlace      yamldoc.Place
	variables      []*variable
	initial, truth *vector
	lower, upper   *vector
	box            bounds.Box
	background     *background
	model, nature  *operator // the second is the truth's, and often the same
	modelError     *errorModel
	groups         []*group
}

// read reads and checks all the data. It starts no program and does nothing costly.
func (l *loader) read(ctx context.Context) error {
	if err := l.readState(); err != nil {
		return err
	}
	for _, s := range l.spec.Groups {
		if err := ctx.Err(); err != nil {
			return err
		}
		g, err := l.readGroup(s)
		if err != nil {
			return err
		}
		l.groups = append(l.groups, g)
	}
	if l.size.n == 0 {
		return l.spec.Errorf(`nothing says how many values the state has; add the key "size", or a grid`)
	}
	l.finishFields()
	if err := l.settleBounds(); err != nil {
		return err
	}
	sized := slices.DeleteFunc(slices.Clone(l.groups), func(g *group) bool {
		return g.rows.n == 0 && g.operator.Kind == spec.Program // only its plugin can say how many rows there are
	})
	if err := l.screenAll(sized...); err != nil {
		return err
	}
	return ctx.Err()
}

// build starts the plugins and puts the problem together.
func (l *loader) build(ctx context.Context) error {
	l.run.Size = l.size.n
	if err := l.buildModels(ctx); err != nil {
		return err
	}
	if err := l.drawTruth(ctx); err != nil {
		return err
	}
	prior, err := l.buildBackground(ctx)
	if err != nil {
		return err
	}
	if err := l.buildModelError(ctx); err != nil {
		return err
	}
	for _, g := range l.groups {
		if err := l.startGroup(ctx, g); err != nil {
			return err
		}
	}
	if l.spec.Cycle != nil {
		err = l.planCycles(ctx, prior)
	} else {
		err = l.window(ctx, prior)
	}
	if err != nil {
		return err
	}
	if l.initial != nil {
		l.run.Start = resize(l.initial.first(l.size.n), unknowns(l.run.Problem, l.size.n), 0)
	}
	for _, g := range l.groups {
		first := g.terms[0]
		formula := g.operator.Formula != nil
		l.run.Parts = append(l.run.Parts, Part{Name: g.Name, Operator: first.operator, Formula: formula})
		if g.Covariance != nil {
			l.run.Parts[len(l.run.Parts)-1].Covariance = first.covariance
		}
	}
	l.chooseSignalSamples()
	return nil
}

// chooseSignalSamples asks for the degrees of freedom for signal, unless they may be
// costly: each sample is a loose analysis, and a user's program may take any time.
func (l *loader) chooseSignalSamples() {
	const samples, largest = 20, 50_000
	if given := l.spec.SignalSamples; given != nil {
		l.run.Settings.SignalSamples = given.N
		return
	}
	rows := 0
	for _, t := range l.run.Problem.Terms {
		rows += len(t.Values)
	}
	foreign := slices.ContainsFunc(l.pluginSpecs(), func(p *spec.Plugin) bool { return p.Builtin == "" })
	if l.background != nil && l.run.Parameters == nil && l.run.Cycles == nil && !foreign && unknowns(l.run.Problem, l.size.n) <= largest && rows <= largest/10 {
		l.run.Settings.SignalSamples = samples
	}
}

// nameParameters makes the run a fit, if its state has names.
func (l *loader) nameParameters() {
	const most = 1000 // that the solver finds uncertainties for
	r := l.run
	r.Parameters = l.spec.Names()
	r.Settings.Uncertainty = r.Parameters != nil && len(r.Parameters) <= most
	if len(r.Parameters) > most {
		r.Warnings = append(r.Warnings, fmt.Sprintf("%v: standard errors are computed for up to %d parameters, not %d", l.spec.Initial.Place, most, len(r.Parameters)))
	}
}
