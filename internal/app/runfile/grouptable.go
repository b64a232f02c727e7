package runfile

import (
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// vectors returns those of the group's keys that have an entry for each row and come from
// a file, the values first.
func (g *group) vectors() []*spec.Vector {
	all := slices.Concat([]*spec.Vector{g.Values, g.Level, g.Step, g.Operator.Index}, g.Positions.Vectors())
	if g.Covariance != nil {
		all = append(all, g.Covariance.Sigma)
	}
	if g.Withhold != nil {
		all = append(all, g.Withhold.Flags)
	}
	for _, name := range slices.Sorted(maps.Keys(g.Columns)) {
		all = append(all, g.Columns[name])
	}
	if g.Time != nil {
		for _, source := range g.Time.Sources {
			all = append(all, &spec.Vector{Place: g.Time.Place, Source: source})
		}
	}
	if g.Station != nil {
		all = append(all, &spec.Vector{Place: g.Station.Place, Source: g.Station.Source})
	}
	for k, v := range all {
		if v != nil && v.Column != nil {
			all[k] = &spec.Vector{Place: v.Place, Source: v.Column}
		}
	}
	return slices.DeleteFunc(all, func(v *spec.Vector) bool { return v == nil || v.Source == nil })
}

// namedColumns returns the columns of the group's file that its formula, condition and join may read.
func (g *group) namedColumns() (columns []*spec.Vector) {
	var names []string
	if f := g.Operator.Formula; f != nil && g.Operator.Kind == spec.Computed {
		names = f.Names()
	}
	if g.Where != nil {
		names = slices.Concat(names, g.Where.Numbers(), g.Where.Texts())
	}
	if g.Join != nil {
		names = append(names, g.Join.By[0].Own)
	}
	for _, name := range names {
		if g.Columns[name] == nil && g.File != nil {
			columns = append(columns, &spec.Vector{Place: g.File.Place, Source: &spec.Source{File: *g.File, Variable: name}})
		}
	}
	return columns
}

// openGroupTable opens the group's file as a table of rows, or else the file of its values. It returns nil
// if the values are no such table: they are laid out as the state is, or have a row for each step.
func (r *groupReader) openGroupTable(g *group) (*rowTable, error) {
	file, patterns := g.File, g.Files
	if file == nil && g.Values != nil && g.Values.Source != nil && g.Values.Source.Variable != "" {
		file = &g.Values.Source.File
		patterns = []spec.Pattern{{File: *file}}
	}
	if file == nil {
		return nil, nil
	}
	files, err := matchFiles(patterns)
	if err != nil {
		return nil, err
	}
	needed := g.File != nil && (len(files) > 1 || files[0].Path != file.Path || g.Join != nil || g.Where != nil && g.namedColumns() != nil)
	switch {
	case g.RepeatAt != nil && needed:
		return nil, file.Errorf("must be one file with repeat_at, and not a pattern; give each row its step or time instead")
	case g.RepeatAt != nil, g.Operator.Kind == spec.Identity && !needed:
		return nil, nil
	}
	r.arrays.ledger.covered[file.Key] = true
	candidates := slices.DeleteFunc(g.vectors(), func(v *spec.Vector) bool {
		return v.Source.File.Key != file.Key && v.Source.File.Path != file.Path
	})
	candidates = append(candidates, g.namedColumns()...)
	t, err := r.arrays.openTable(file.Key, files, candidates)
	switch {
	case err != nil:
		return nil, err
	case t == nil && needed:
		return nil, file.Errorf("%s has none of the variables that the group names; it has %s", files[0].Path, r.arrays.listNames(files[0]))
	case t == nil:
		return nil, nil
	case g.Operator.Kind == spec.Identity && rank(t.parts[0].shape) > 1:
		return nil, g.Errorf("its values have several dimensions and are read as a table of rows, so the group needs an operator, such as interpolate")
	case g.Join != nil:
		err = t.joinTo(g.Join)
	}
	if err == nil && (g.Join != nil || g.Where != nil && g.namedColumns() != nil) {
		err = g.rows.fix(t.rows, file.Place, "has %d rows")
	}
	return t, err
}

// tableFor returns the group's table if a source is in that, and otherwise one of the source's own.
func (a *arrays) tableFor(at yamldoc.Place, s *spec.Source) (*rowTable, error) {
	if a.table.holds(s) {
		return a.table, nil
	}
	t, err := a.openTable(s.File.Key, []spec.File{s.File}, []*spec.Vector{{Place: at, Source: s}})
	if errors.Is(err, errNoRows) {
		err = at.Errorf("%s has no rows", s.File.Path) // which does not make the group empty
	} else if err == nil && t == nil {
		err = at.Errorf("%s has no variable %q; it has %s", s.File.Path, s.Variable, a.listNames(s.File))
	}
	return t, err
}

// warnOfNumericName catches values: 850, where a column of that name was meant.
func (r *groupReader) warnOfNumericName(g *group) {
	v, t := g.values, r.arrays.table
	if v == nil || t == nil || v.Source != nil || v.Data != nil || v.Key == g.Key {
		return
	}
	if name := strconv.FormatFloat(v.Number, 'f', -1, 64); slices.Contains(t.catalogue().Names(), name) {
		r.arrays.ledger.warn("%v: %s is taken as that number, but %s has a column of that name; for the column, put it in quotes", v.Place, name, t.parts[0].Path)
	}
}

func (a *arrays) isEmpty(file spec.File) bool {
	_, err := a.open(file)
	return errors.Is(err, dataio.ErrEmpty)
}

// listNames lists the variables of a file that is already open, for a message.
func (a *arrays) listNames(file spec.File) string {
	f, _ := a.open(file)
	return listed(f.Names())
}
