// Package page draws a run as one HTML file that needs no network and no script.
//
// The size of a page hardly depends on the size of the run: what cannot be told
// apart on a screen is thinned, and the caption of the chart says so.
package page

import "github.com/trustvar/trustvar/trustregion"

// Run is what a page shows. Every part is optional, and every string is shown as
// text. Write reads the slices and changes none.
type Run struct {
	Title   string // such as the name of the run file
	Subject string // the heading, such as "Analysis of T"; without one, it is Title

	// The page says "Converged" only if Converged is set, and otherwise "Not
	// converged" with Status, such as "iteration limit". With neither it says nothing.
	Converged bool
	Status    string
	Detail    string // a sentence or two after that

	Warnings []string
	Figures  []Figure
	Findings []string // what the figures suggest, where that needs the reader's attention
	Tables   []Table

	Cycles   Cycles
	Maps     []Map
	Profiles []Profile
	Fits     []Fit

	Observations Table
	Departures   []Departures

	// The rest is folded away under "The solver".
	SolverTables []Table
	SolverNote   string  // says which part of the run the steps and the products are from
	InitialCost  float64 // drawn as step 0
	Steps        []trustregion.Iteration
	Products     *Recorder
}

// Figure is a key number, formatted by the caller.
type Figure struct {
	Label, Value, Note string
	Alert              bool // the value is outside its expected range
}

// Table is a table of formatted cells. Columns of numbers are aligned right.
type Table struct {
	Title, Note  string
	Header       []string
	Rows         [][]string
	Correlations bool // the numbers are from −1 to 1, and colour their cells
}

// Map is one variable at one level.
type Map struct {
	Name, Units string
	Note        string
	Folded      bool // only its name is shown until the reader opens it

	Domain *Domain // nil for a map of the stations alone

	// Each has a value for every point of the domain, which is NaN if it is missing. Any may be nil.
	Background, Analysis, Truth []float64
	Error                       []float64 // the standard deviation of the analysis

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

var useNames = [...]string{Used: "used", Withheld: "withheld", Rejected: "rejected"}

// Departures holds the departures of one group of observations, by their use.
type Departures struct {
	Name, Units string

	// Before may be empty, as for a fit, whose start is only a guess. From and To name
	// what the departures are from, such as "background" and "analysis".
	Before, After [len(useNames)][]float64
	From, To      string
}

// Axis is the name and the values of a coordinate.
type Axis struct {
	Label  string
	Values []float64
}

// Profile is a state that is drawn as a line. Any series may be nil.
type Profile struct {
	Name, Units                 string
	Note                        string
	Along                       Axis // without values, it is the index
	Background, Analysis, Truth []float64
	Error                       []float64 // the standard deviation of the analysis
	Label                       string    // of Analysis, if it is something else
}

// Cycles holds series that have a value for each cycle, from cycle 1. Any may be nil.
type Cycles struct {
	// The RMS errors against the truth, and the spread of an ensemble's analysis.
	Units                        string
	Background, Analysis, Spread []float64

	// The RMS departures, in the standard deviations of the observations. They are NaN for a
	// cycle that has none.
	Before, After []float64

	Estimates []Estimate

	// BurnIn is the number of first cycles that the means leave out.
	BurnIn int
}

// Estimate is the value of a parameter after each cycle, with its standard error or NaN.
type Estimate struct {
	Name           string
	Values, Errors []float64
}

// Fit is one group of data and the model's values for them.
type Fit struct {
	Name, XLabel string

	X []float64 // in any order

	// Data may be nil, and then only the residuals are drawn.
	Data []float64

	// Residuals are the data less the model.
	Residuals []float64

	Sigma []float64 // the standard deviations of the data; may be nil

	// Scattered says that the model depends on more than X, so that its values
	// are not to be joined by a line.
	Scattered bool

	// Curve may be empty. It is at the data if they are scattered, and else anywhere along X.
	Curve Curve
}

// Curve is the values of a fitted model. Its 95% confidence band is Y ± HalfWidth, unless that is nil.
type Curve struct{ X, Y, HalfWidth []float64 }
