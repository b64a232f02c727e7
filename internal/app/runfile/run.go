// Package runfile turns a run file into a problem.
//
// Package spec reads the YAML into typed values. This package reads the data
// that those name, settles the sizes, leaves out the observations that cannot be
// used, and only then starts plugins and builds covariances.
package runfile

import (
	"errors"
	"io"
	"slices"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/internal/app/checkpoint"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
	"github.com/trustvar/trustvar/trustregion"
)

// Options is what the command line adds to a run file.
type Options struct {
	// Set holds assignments key.path=value, which are applied in order.
	Set []string

	// Builtin returns the command that serves a bundled model, or the shared library
	// at an absolute path.
	Builtin func(name string) []string

	// PluginOutput receives what plugins print.
	PluginOutput io.Writer
}

// Run is a problem that is ready to solve, and what a report needs to know of it.
type Run struct {
	Problem  trustregion.Problem
	Start    []float64 // nil: the background
	Settings trustregion.Settings

	NoAdjointCheck bool // the run is not to begin with an adjoint test

	Size       int      // of the state, which under a weak constraint is only the first of the unknowns
	Parameters []string // the names of the state's components, if they have any

	Grid   *assimilation.Grid  // nil if the state has none
	Levels assimilation.Levels // nil if the grid has none
	Fields []Field             // the variables, in the state's order
	Groups []Group
	Truth  []float64     // in twin experiments only
	Model  operators.Map // advances a state by one step; may be nil
	Parts  []Part

	ModelError operators.Operator // nil under a strong constraint
	Cycles     *Cycles            // nil for a single analysis

	Inputs   []string // the absolute path of every file read, the run file first
	Skipped  []Skipped
	Warnings []string

	Fingerprint checkpoint.Fingerprint

	plugins []*plugins.Client
	nature  operators.Map // the model of the truth
	usable  stage         // with the rows that are rejected or withheld
}

// Close stops the run's plugins.
func (r *Run) Close() error {
	var errs []error
	for _, plugin := range r.plugins {
		errs = append(errs, plugin.Close())
	}
	r.plugins = nil
	return errors.Join(errs...)
}

// Skipped counts the lines of a table that were not read as rows.
type Skipped struct {
	Path string
	dataio.SkippedLines
}

// Field describes an analysed variable, as far as the files do.
type Field struct {
	Name, Units string
	Start, End  int     // in the state
	Layered     bool    // it is on all the Levels
	Layout      *Layout // nil unless it came from NetCDF, on the grid

	described bool
}

// Group is one item of the run file's observations.
type Group struct {
	Name string

	// Terms indexes Problem.Terms. The rows of those terms, one after the
	// other, are the used Rows in order.
	Terms []int

	// Rows holds every observation read, used or not.
	Rows []Row

	Rejects, Withholds bool

	Field int // the index of the one that is interpolated, or -1

	origin origin
}

// Abscissa returns the first column that the group's formula reads, for every row, and
// whether it is the only one. The name is "" if there is none.
func (g Group) Abscissa() (name string, x []float64, only bool) {
	o := g.origin
	if o.labels == nil {
		return "", nil, false
	}
	return o.labels[0], slices.Repeat(o.columns[o.labels[0]], len(g.Rows)/o.rows), len(o.labels) == 1 && len(g.Rows) == o.rows
}

// Row is one observation.
type Row struct {
	Value, Lat, Lon, Level float64 // NaN if there is none
	Step                   int
	LeftOut                string // why the row is not used, or "" if it is

	// These are NaN where unknown. [Run.Score] gives the departures of a row that is
	// set aside, and only a group that rejects has SigmaB.
	Before, After  float64
	SigmaO, SigmaB float64
}

// Part is an operator or a covariance of the problem, for testing on its own.
type Part struct {
	Name       string             // "background", "model" or the name of a group
	Operator   operators.Map      // from one state; may be nil
	Covariance operators.Operator // may be nil
	Formula    bool               // the operator is one, so that its derivatives are exact
}
