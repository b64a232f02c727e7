package spec

import (
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Kind is the form of an operator.
type Kind int

// The kinds of operator.
const (
	Identity Kind = iota
	Interpolate
	Select
	Stored
	Program
	Computed // a formula of the parameters
	Derived  // a formula of interpolated variables
)

// Operator is an observation operator or a model.
type Operator struct {
	yamldoc.Place
	Kind   Kind
	Index  *Vector // for Select
	Matrix *Matrix // for Stored
	Plugin *Plugin // for Program

	Formula  *Formula // for Computed and Derived
	Variable int      // for Interpolate: its index among the background's
}

// Interpolates reports whether the operator reads the grid at the group's positions.
func (op *Operator) Interpolates() bool { return op.Kind == Interpolate || op.Kind == Derived }

// Matrix is in a file if Source is set, and otherwise written out in Data.
type Matrix struct {
	yamldoc.Place
	Source     *Source
	Rows, Cols int
	Data       []float64 // row by row, NaN where missing
}

// programKinds are the keys that name a program.
var programKinds = []string{"builtin", "library", "plugin", "attach", "command"}

func (r reader) operator(v yamldoc.Value) *Operator {
	if v.IsMap() {
		v.Keys(slices.Concat([]string{"interpolate", "select", "matrix", "formula"}, programKinds, pluginKeys, fileKeys)...)
		return r.operatorMap(v, "select, matrix, formula, builtin, library, plugin or command")
	}
	op := &Operator{Place: v.Place}
	v.Text("identity, interpolate, {select}, {matrix}, {formula}, {builtin}, {library} or {plugin}")
	if v.Word("identity", "interpolate") == "interpolate" {
		op.Kind = Interpolate
		if len(r.variables) > 1 {
			v.Failf("the state has several variables, so name one, as in {interpolate: %s}", r.variables[0])
		}
	}
	return op
}

// model reads an operator that advances the state, whose map may have more keys.
func (r reader) model(v yamldoc.Value, more ...string) *Operator {
	switch {
	case !v.Given():
		return nil
	case v.IsMap():
		v.Keys(slices.Concat([]string{"matrix"}, programKinds, pluginKeys, fileKeys, more)...)
		return r.operatorMap(v, "matrix, builtin, library, plugin or command")
	}
	const forms = "identity, {matrix: FILE}, {builtin: NAME}, {library: FILE} or {plugin: [COMMAND]}"
	if v.Text(forms) != "identity" {
		v.Expected(forms)
	}
	return &Operator{Place: v.Place}
}

// operatorMap reads an operator that is a map, whose keys have been checked.
func (r reader) operatorMap(v yamldoc.Value, forms string) *Operator {
	op := &Operator{Place: v.Place}
	switch v.OneOf(append([]string{"interpolate", "select", "matrix", "formula"}, programKinds...)...) {
	case "interpolate":
		op.Kind, op.Variable = Interpolate, r.interpolated(v.Get("interpolate"))
	case "select":
		op.Kind, op.Index = Select, r.vector(v.Get("select"))
	case "matrix":
		op.Kind, op.Matrix = Stored, r.matrix(v.Get("matrix"))
	case "formula":
		op.Kind, op.Formula = Computed, r.formula(v.Get("formula"))
		if r.spec.Parameters == nil {
			op.Kind = Derived
		}
	case "":
		v.Failf("needs one of the keys %s", forms)
	default:
		op.Kind, op.Plugin = Program, r.plugin(v)
	}
	if files := commandFiles(r, v); op.Plugin != nil {
		op.Plugin.Files, op.Plugin.Estimates = files, r.spec.estimates(v)
	} else {
		v.Refuse(needsPlugin, append([]string{"estimate"}, pluginKeys...)...)
	}
	return op
}

func (r reader) matrix(v yamldoc.Value) *Matrix {
	m := &Matrix{Place: v.Place}
	switch {
	case v.IsMap():
		v.Keys("file", "variable")
		m.Source = r.source(v)
	case v.IsList():
		for i, item := range v.List("a list of rows") {
			row := numbers(item)
			if i == 0 {
				m.Cols = len(row)
			}
			if len(row) != m.Cols {
				item.Failf("this row has %d entries, but the first has %d", len(row), m.Cols)
			}
			m.Rows, m.Data = i+1, append(m.Data, row...)
		}
	case v.IsScalar() && !v.IsNumber():
		m.Source = &Source{File: r.path(v)}
	default:
		v.Expected("a file, {file, variable} or a list of rows")
	}
	return m
}
