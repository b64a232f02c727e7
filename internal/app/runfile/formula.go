package runfile

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/numerics/formula"
	"github.com/trustvar/trustvar/operators"
)

// column is a vector that a formula reads.
type column struct {
	*vector
	label string // its name in the formula
}

// readColumns reads the columns that the group's formula uses, and no others:
// those may hold anything.
func (r *groupReader) readColumns(g *group) error {
	f, parameters := g.operator.Formula, r.spec.Names()
	kind, variables := "parameter", r.state.variableNames()
	if g.operator.Kind == spec.Derived {
		kind, parameters = "variable", slices.Sorted(maps.Keys(variables))
	}
	known := map[string][]float64{}
	for name := range g.Columns {
		known[name] = nil
	}
	if g.File != nil {
		file, err := r.arrays.open(*g.File)
		if err != nil {
			return err
		}
		for _, name := range file.Names() {
			known[name] = nil
		}
		for _, name := range f.Names() {
			if _, exact := known[name]; !exact && isLooseColumn(file, name, slices.Concat(parameters, slices.Collect(maps.Keys(g.Columns)))) {
				known[name] = nil
			}
		}
	}
	if g.operator.Kind == spec.Derived { // a file of reports often has the state's names too
		maps.DeleteFunc(known, func(name string, _ []float64) bool { return variables[name] != nil && g.Columns[name] == nil })
	}
	if _, err := f.Bind(parameters, known, 0); err != nil {
		if fault, ok := errors.AsType[*formula.Error](err); ok { // here, a variable is something in a NetCDF file
			fault.Message = strings.Replace(fault.Message, " a variable ", " a "+kind+" ", 1)
		}
		return f.Errorf("%w (%ss: %s; columns: %s)", err, kind, listed(parameters), listed(slices.Sorted(maps.Keys(known))))
	}

	for _, name := range f.Names() {
		if slices.Contains(parameters, name) {
			if op := g.operator; op.Kind == spec.Derived {
				op.reads, op.labels = append(op.reads, slices.Index(r.state.variables, variables[name])), append(op.labels, name)
			}
			continue
		}
		s := g.Columns[name]
		if s == nil {
			s = &spec.Vector{Place: f.Place, Source: &spec.Source{File: *g.File, Variable: name}}
		}
		v, err := r.state.readFor(g.rows, s)
		if err != nil {
			return err
		}
		g.operator.columns = append(g.operator.columns, column{v, name})
	}
	if g.operator.Kind == spec.Derived && g.operator.reads == nil {
		return f.Errorf("the formula uses none of the state's variables (%s), so it observes nothing", listed(parameters))
	}
	return nil
}

// isLooseColumn reports whether the file has a column whose header differs from name only in case or
// spacing. It is false if name differs only in case from one of the others, since it may be a slip for that.
func isLooseColumn(file dataio.File, name string, others []string) bool {
	if slices.ContainsFunc(others, func(other string) bool { return strings.EqualFold(other, name) }) {
		return false
	}
	_, err := file.Read(name, nil)
	return err == nil
}

// listed keeps the names in a wide table from swamping a message.
func listed(names []string) string {
	const most = 20
	if len(names) == 0 {
		return "none"
	}
	text := strings.Trim(fmt.Sprintf("%q", names[:min(len(names), most)]), "[]")
	if len(names) > most {
		text += fmt.Sprintf(" and %d more", len(names)-most)
	}
	return text
}

func (op *operator) pickColumns(keep []int) map[string][]float64 {
	columns := map[string][]float64{}
	for _, c := range op.columns {
		columns[c.label] = c.pick(keep)
	}
	return columns
}

func (op *operator) bindFormula(state *experiment.State, keep []int) (operators.Map, error) {
	program, err := op.Formula.Bind(state.Parameters, op.pickColumns(keep), len(keep))
	return experiment.FormulaMap(program, len(keep), state.Size), err
}
