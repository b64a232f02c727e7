// Package experiment holds what a run is about, however it was described: the state, the
// model, the observations, and any twin or cycles.
//
// An [Experiment] does not change once it is planned. Each [Window] that it makes is a
// value of its own, and so is the [Outcome] of solving one, or a [Series] of them.
package experiment

import (
	"errors"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/meter"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/numerics/bounds"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Experiment is everything that the analyses of a run are made from. Whoever fills it in
// then calls [Experiment.Plan]. From there on, it is safe for concurrent use.
type Experiment struct {
	State

	Background *trustregion.Background // of the first window; may be nil
	Initial    []float64               // where the solver starts; nil for the background

	// Model advances a state by one step, and may be nil. It must be safe for concurrent use.
	Model      operators.Map
	ModelError operators.Operator // nil under a strong constraint
	FGAT       bool
	Estimation assimilation.Estimation // has no names unless options of the model are estimated

	// System is nil unless the state stays on its ranks. The host's State is then the simulated
	// observations and one value more, and System is also the Background's covariance.
	System *system.Path

	Groups   []*Group
	Twin     *Twin     // nil unless the truth is known
	Cycles   *Cycles   // nil for a single analysis
	Ensemble *Ensemble // may be nil
	Clock    *Clock    // nil unless the run is placed in time

	Settings       trustregion.Settings
	Diagnostics    Diagnostics
	AutoSignal     bool // a small window is to have its degrees of freedom for signal found
	NoAdjointCheck bool // the run is not to begin with an adjoint test

	Plugins []Plugin     // which the experiment owns
	Meter   *meter.Meter // counts their runs
	Places  Places

	Inputs      []string // the absolute path of every file read, the run file first
	Skipped     []Skipped
	Warnings    []string
	Fingerprint fingerprint.Fingerprint

	b, q       operators.Operator // the covariances of the background and the model, as windows share them
	augmented  operators.Map      // see Dynamics
	workspaces pool
}

// Place says where the user gave something. A message about that begins with it.
type Place interface {
	fmt.Stringer
	Errorf(format string, args ...any) error
	Wrap(err error) error // nil for nil
}

// Places are those of the parts that an experiment has.
type Places struct{ Whole, Background, Model, Cycles Place }

// Plugin is a program that serves an operator.
type Plugin interface {
	Restarts() int
	Close() error
}

// Skipped counts the lines of a table that were not read as rows.
type Skipped struct {
	Path                    string
	Titles, Comments, Empty int
}

// State describes what is analysed.
type State struct {
	Size       int      // which under a weak constraint counts only the first of the unknowns
	Parameters []string // the names of its components, if they have any

	Mesh   *globe.Mesh         // its horizontal points; nil if it has none
	Grid   *assimilation.Grid  // nil unless those have axes of latitude and longitude
	Levels assimilation.Levels // nil if the grid has none
	Fields []Field             // its variables, in order

	Bounds bounds.Box // with both sides, or neither
}

// Field describes an analysed variable, as far as the files do.
type Field struct {
	Name, Units string
	Start, End  int        // in the state
	Layered     bool       // it is on all the Levels
	Grouped     bool       // the name is a path in a NetCDF file
	Cells       []int      // level·Mesh.Len() + point of each component; nil if no cell is missing
	Layout      *cf.Layout // nil unless it came from a file, on the grid
	Axes        []Column   // of the rows and the columns, if it is a two-dimensional array on no mesh
}

// Component names component j of the state in a message.
func (s *State) Component(j int) string {
	if s.Parameters != nil {
		return fmt.Sprintf("%q", s.Parameters[j])
	}
	return fmt.Sprintf("component %d (counting from 0)", j)
}

// within returns the nearest point to the unknowns x at which operators may be evaluated.
// The caller must not change it.
func (s *State) within(x []float64) []float64 {
	if s.Bounds.Lower == nil {
		return x
	}
	x = slices.Clone(x)
	s.Bounds.Clip(x[:s.Size])
	return x
}

// Plan settles what all the windows have in common: the rows that are withheld, which thus
// do not depend on the background, and the rows of each cycle.
func (e *Experiment) Plan() error {
	if e.Background != nil {
		e.b = shared(e.Background.Covariance)
	}
	e.q = shared(e.ModelError)
	if err := e.planEstimation(); err != nil {
		return err
	}
	for _, g := range e.Groups {
		if err := g.chooseWithheld(); err != nil {
			return err
		}
	}
	if e.Cycles == nil {
		return nil
	}
	return e.planCycles()
}

// Start returns the background's state, with any options that are estimated, and the truth at
// the start of the first window. Either may be nil.
func (e *Experiment) Start() (background, truth []float64) {
	if e.Background != nil {
		background = append(slices.Clip(e.Background.State), e.Estimation.Mean...)
	}
	if e.Twin != nil {
		truth = e.Twin.Start
	}
	return background, truth
}

// FirstState returns the state from which the solver starts. The caller must not change it.
func (e *Experiment) FirstState() []float64 {
	if e.Initial != nil {
		return e.within(e.Initial)
	}
	return e.within(e.Background.State)
}

// PluginRestarts returns how often the plugins have been started again.
func (e *Experiment) PluginRestarts() (total int) {
	for _, plugin := range e.Plugins {
		total += plugin.Restarts()
	}
	return total
}

// Close stops the plugins.
func (e *Experiment) Close() error {
	var errs []error
	for _, plugin := range e.Plugins {
		errs = append(errs, plugin.Close())
	}
	return errors.Join(errs...)
}
