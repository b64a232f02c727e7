// Package spec is the grammar of a run file. It turns YAML into typed values
// that remember their place, and finds every fault that can be found without
// opening another file or starting a program.
//
// A pointer is nil where its key is absent.
package spec

import (
	"cmp"
	"path/filepath"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/trustregion"
)

// Limits that turn a slip, such as a time stamp given as a step, into a message
// rather than an endless run.
const (
	MaxLength = 100_000_000 // of a vector
	MaxStep   = 1_000_000
)

// Spec is a whole run file.
type Spec struct {
	yamldoc.Place
	Size         *Count
	Grid         *Grid
	Initial      *Vector // from initial or parameters
	Parameters   []Parameter
	Lower, Upper *Vector
	Background   *Background
	System       *Plugin // in place of Background, Model and the groups' operators
	Model        *Operator
	ModelError   *Covariance // makes the constraint weak
	FGAT         bool
	StepLength   float64 // of the model, in seconds; 0 if it is not given
	Time         *Time
	Cycle        *Cycle
	Smoother     *Smoother
	Groups       []Group
	Twin         *Twin
	Solver       trustregion.Settings
	Warnings     []string

	SignalSamples *Count
	Diagnostics   Diagnostics

	Text   []byte // the run file, before --set
	Folder string // from which its relative paths count

	Root yamldoc.Value // the whole document, after --set

	NoAdjointCheck bool // solver.check_adjoint is false

	climatological bool // a covariance runs the model
	usesDurations  bool // a count of steps is given as one
}

// Count is a whole number with its place.
type Count struct {
	yamldoc.Place
	N int
}

// Grid holds the axes of a latitude-longitude grid.
type Grid struct {
	yamldoc.Place
	Lat, Lon, Level *Vector
}

// Background is the prior estimate of the state.
type Background struct {
	yamldoc.Place
	State      *Vector // nil if there are Variables, or a twin experiment draws it
	Variables  []Variable
	Positions  Positions
	Covariance *Covariance // of the whole state, which adds to those of Variables
}

// Drawn reports whether a twin experiment is to draw the state.
func (b *Background) Drawn() bool {
	return b.State == nil && (b.Variables == nil || b.Variables[0].State == nil)
}

// Twin describes a twin experiment.
type Twin struct {
	yamldoc.Place
	Seed         uint64
	Truth        *Vector
	Perturbation float64
	SpinUp       int
	Model        *Operator // of the truth; nil if that is the run's own
}

// Parse reads the UTF-8 text of the run file at path, changed by the
// assignments in set.
func Parse(path string, text []byte, set []string) (*Spec, error) {
	doc, err := yamldoc.Parse(path, text)
	if err != nil {
		return nil, err
	}
	for _, assignment := range set {
		if err := doc.Set(assignment); err != nil {
			return nil, err
		}
	}
	r := reader{dir: filepath.Dir(path), spec: &Spec{Text: text}}
	if folder := doc.Root().Get("folder"); folder.Given() {
		r.dir = r.path(folder).Path
	}
	r.spec.Folder = r.dir
	r.root(doc.Root())
	if err := doc.Err(); err != nil {
		return nil, err
	}
	return r.spec, nil
}

// reader parses the keys. Its fields say where in the run file the current key is, which decides
// what forms a value may take.
type reader struct {
	spec *Spec
	dir  string     // the run file's folder
	file *groupFile // of the group being read, if it has one

	columns groupColumns // of the group being read
	ofState bool         // a vector may be a map by parameter or variable name

	variables []string // the names of the background's
}

func (s *Spec) warn(v yamldoc.Value, message string) {
	if v.Given() {
		s.Warnings = append(s.Warnings, v.String()+": "+message)
	}
}

var rootKeys = []string{"grid", "size", "background", "system", "initial", "parameters", "bounds", "model", "time", "cycle", "ensemble", "observations", "twin", "solver", "diagnostics", "folder"}

func (r reader) root(v yamldoc.Value) {
	for _, key := range groupKeys {
		if !slices.Contains(rootKeys, key) {
			v.Refuse("is not a key of the top level; if it is meant for a group of observations, put it inside that group, as in observations[0]."+key, key)
		}
	}
	v.Keys(rootKeys...)
	s := r.spec
	s.Place, s.Root = v.Place, v
	s.System = system(r, v)
	r.variables = variableNames(v)
	v.OneOf("initial", "parameters")
	v.OneOf("grid", "parameters")
	s.Initial = r.parameters(v.Get("parameters"))
	if size := v.Get("size"); size.Given() {
		s.Size = &Count{Place: size.Place, N: size.Int(1, MaxLength)}
	}
	s.Grid = r.grid(v.Get("grid"))
	s.Twin = r.twin(v.Get("twin"))
	s.Background = r.background(v.Get("background"))
	if s.Initial == nil {
		start := r
		start.ofState = true
		s.Initial = start.vector(v.Get("initial"))
	}
	s.Lower, s.Upper = r.bounds(v.Get("bounds"))
	s.Model = r.model(v.Get("model"), "error", "fgat", "step_length", "estimate")
	s.Time, s.StepLength = runTime(v.Get("time")), span(v.Get("model").Get("step_length"))
	s.ModelError, s.FGAT = r.stateCovariance(v.Get("model").Get("error")), v.Get("model").Get("fgat").Bool()
	s.Cycle = r.spec.cycle(v.Get("cycle"))
	s.Smoother = s.smoother(v.Get("ensemble"))
	s.Groups = r.groups(v.Need("observations", "a list of groups of observations"))
	s.SignalSamples, s.Diagnostics = r.spec.signalSamples(v.Get("diagnostics")), diagnostics(v.Get("diagnostics"))
	s.Solver = solver(v.Get("solver"))
	if check := v.Get("solver").Get("check_adjoint"); check.Given() {
		s.NoAdjointCheck = !check.Bool()
	}

	if s.Parameters != nil {
		s.Solver.Tolerance = cmp.Or(s.Solver.Tolerance, trustregion.RoundingLevel)
		r.spec.warnOfUnusedParameters(v.Get("parameters"))
	}

	if s.Background == nil && s.Initial == nil && s.System == nil {
		v.Failf(`needs the key "background" or "initial", or "parameters" for a fit, to say where to start`)
	}
	r.spec.checkSmoother(v)
	r.spec.checkTime(v)
	r.spec.checkClock(v)
	r.spec.checkEstimates(v.Get("model"))
	if s.Twin != nil && s.Model == nil && s.Twin.SpinUp > 0 {
		v.Get("twin").Refuse("needs a model", "spin_up")
	}
	if s.Twin != nil && !s.draws() {
		v.Get("twin").Refuse("has no effect, since nothing is drawn: leave out background.state or a group's values", "seed")
	}
}

// Timed reports whether any observations lie after the start of the window.
func (s *Spec) Timed() bool {
	for _, g := range s.Groups {
		if g.Step != nil || g.RepeatAt != nil || g.Time != nil && s.Model != nil {
			return true
		}
	}
	return false
}

// draws reports whether the twin experiment needs random numbers.
func (s *Spec) draws() bool {
	for _, g := range s.Groups {
		if g.Values == nil {
			return true
		}
	}
	return s.Twin.Perturbation > 0 || s.Background != nil && s.Background.Drawn()
}

func (r reader) grid(v yamldoc.Value) *Grid {
	if !v.Given() {
		return nil
	}
	v.Keys("lat", "lon", "level")
	return &Grid{
		Place: v.Place,
		Level: r.vector(v.Get("level")),
		Lat:   r.vector(v.Need("lat", "the latitudes, such as {from: 24, to: 50, step: 0.5}")),
		Lon:   r.vector(v.Need("lon", "the longitudes, such as {from: -125, to: -66, step: 0.5}")),
	}
}

func (r reader) background(v yamldoc.Value) *Background {
	if !v.Given() {
		return nil
	}
	r.ofState = true
	v.Keys("state", "variables", "covariance", "lat", "lon", "x", "y", "z")
	if v.OneOf("state", "variables") == "" && r.spec.Twin == nil {
		v.Need("state", "the prior estimate")
	}
	b := &Background{
		Place: v.Place, State: r.vector(v.Get("state")),
		Variables: r.backgroundVariables(v.Get("variables")), Covariance: r.stateCovariance(v.Get("covariance")),
	}
	if b.Variables != nil {
		v.Refuse("conflicts with variables, whose positions come from a grid or from their order", positionKeys...)
	}
	if r.spec.Grid != nil {
		v.Refuse("conflicts with "+r.spec.Grid.Mention()+", which gives the positions", positionKeys...)
	}
	if !b.Covariance.Correlated() && !r.spec.Localised() {
		v.Refuse(needsCorrelation, positionKeys...)
	}
	b.Positions = r.positions(v)
	return b
}

func (r reader) twin(v yamldoc.Value) *Twin {
	if !v.Given() {
		return nil
	}
	r.ofState = true
	v.Keys("seed", "truth", "perturbation", "spin_up", "model")
	return &Twin{
		Place:        v.Place,
		Seed:         seed(v.Get("seed")),
		Truth:        r.vector(v.Need("truth", "the true state")),
		Perturbation: v.Get("perturbation").Number("a standard deviation, 0 or more", func(x float64) bool { return x >= 0 }),
		Model:        r.model(v.Get("model")),
		SpinUp:       v.Get("spin_up").Int(0, MaxStep),
	}
}
