// Package page draws a run as one HTML file that needs no network and no script.
//
// The size of a page hardly depends on the size of the run: what cannot be told
// apart on a screen is thinned, and the caption of the chart says so.
package page

import "github.com/trustvar/trustvar/trustregion"

// Run is what a page shows. Every part is optional, and every string is shown as
// text. Write reads the slices and changes none.
type Run struct {
	Title string // such as the name of the run file

	// The headline is "Converged" only if Converged is set, and otherwise "Not
	// converged" with Status, such as "iteration limit". With neither it is Title.
	Converged bool
	Status    string
	Detail    string // a sentence or two under the headline

	Warnings []string
	Figures  []Figure
	Tables   []Table

	Maps     []Map
	Profiles []Profile
	Cycles   Cycles
	Fits     []Fit

	InitialCost float64 // drawn as iteration 0, unless it is zero and there are no steps
	Steps       []trustregion.Iteration
	Products    *Recorder
}

// Figure is a key number, formatted by the caller.
type Figure struct {
	Label, Value, Note string
}

// Table is a table of formatted cells. Columns of numbers are aligned right.
type Table struct {
	Title, Note string
	Header      []string
	Rows        [][]string
}

// Map is one variable at one level.
type Map struct {
	Name, Units string

	// Lat and Lon are the axes, as in assimilation.Grid. Any other grid has a Raster.
	// With neither, the map is of the stations alone.
	Lat, Lon []float64
	Raster   *Raster

	// The value at Lat[i] and Lon[j] is at i·len(Lon) + j, and NaN if it is missing. Any may be nil.
	Analysis, Increment, Error []float64

	Stations []Station
}

// Station is an observation on a map, in the map's units.
type Station struct {
	Lat, Lon float64

	// Before and After are the observation less the background, and less the
	// analysis. They are NaN if unknown.
	Before, After float64

	Use Use
}

// Use says what the analysis did with an observation.
type Use int

// The uses of an observation.
const (
	Used     Use = iota
	Withheld     // kept aside to judge the analysis by
	Rejected     // by quality control
)

// Profile is a state with no grid, drawn against its index. Any series may be nil.
type Profile struct {
	Name, Units                 string
	Background, Analysis, Truth []float64
	Label                       string // of Analysis, if it is something else
}

// Cycles holds the RMS error at each cycle, from cycle 1. Either series may be nil.
type Cycles struct {
	Units                string
	Background, Analysis []float64

	// Departures says that the series are of observations, in their standard
	// deviations, since there is no truth. They are NaN for a cycle that has none.
	Departures bool

	// SpinUp is the number of first cycles that the means leave out.
	SpinUp int
}

// Fit is one group of data and the model's values for them.
type Fit struct {
	Name, XLabel, YLabel string

	X []float64 // in any order; nil for the row number

	// Data may be nil, and then only the residuals are drawn.
	Data []float64

	// Residuals are the data less the model.
	Residuals []float64

	// Scattered says that the model depends on more than X, so that its values
	// are not to be joined by a line.
	Scattered bool
}
