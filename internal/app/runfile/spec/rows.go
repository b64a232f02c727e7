package spec

import (
	"path/filepath"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/numerics/formula"
)

// Pattern is the path of a file or, if there is no such file, a pattern for several.
type Pattern struct {
	File
	Glob string // "" if the path has no wildcard
}

// Join adds the columns of a table to the rows that have the same key.
type Join struct {
	yamldoc.Place
	File File
	By   []JoinKey
}

// JoinKey is a column of the group's file, and the column of the joined table that must equal it.
type JoinKey struct{ Own, Joined string }

// Where is the condition that a row must meet.
type Where struct {
	yamldoc.Place
	*formula.Filter
}

// RowTime gives the time of each row: by Instants, or else by Sources.
type RowTime struct {
	yamldoc.Place
	Instants []Instant // one for all the rows, or one for each

	// Sources is one column of times; or a date and a time of day; or year, month, day and
	// perhaps hour, minute and second.
	Sources  []*Source
	Calendar string // "" leaves it to the file
}

// Station gives the identifier of each row's station: by Names, or else by Source.
type Station struct {
	yamldoc.Place
	Names  []string // one for all the rows, or one for each
	Source *Source
}

var escapeWildcards = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]")

// patterns reads a group's file.
func (r reader) patterns(v yamldoc.Value) (patterns []Pattern) {
	for _, item := range oneOrMore(v, "a list of files") {
		p := Pattern{File: r.path(item)}
		if text := item.Text("the path of a file"); strings.ContainsAny(text, "*?[") {
			if p.Glob = text; !item.FromSet() && !filepath.IsAbs(text) {
				p.Glob = filepath.Join(escapeWildcards.Replace(r.dir), text)
			}
		}
		patterns = append(patterns, p)
	}
	return patterns
}

func oneOrMore(v yamldoc.Value, what string) []yamldoc.Value {
	if v.IsList() || !v.Given() {
		return v.List(what)
	}
	return []yamldoc.Value{v}
}

// needsFile records that a key reads the group's file.
func (r reader) needsFile(v yamldoc.Value) {
	if r.file == nil {
		v.Failf(`needs the key "file" in its group`)
		return
	}
	r.file.used = true
}

func (r reader) join(v yamldoc.Value) *Join {
	if !v.Given() {
		return nil
	}
	v.Keys("file", "by")
	j := &Join{Place: v.Place, File: r.path(v.Need("file", "the table whose columns are added"))}
	const column = "the name of a column"
	if by := v.Need("by", "the column that both tables have"); by.IsMap() {
		by.Each(func(own string, joined yamldoc.Value) { j.By = append(j.By, JoinKey{own, joined.Text(column)}) })
		if j.By == nil {
			by.Expected(column)
		}
	} else {
		for _, item := range oneOrMore(by, "a list of columns") {
			j.By = append(j.By, JoinKey{item.Text(column), item.Text(column)})
		}
	}
	r.needsFile(v)
	return j
}

func (r reader) where(v yamldoc.Value) *Where {
	if !v.Given() {
		return nil
	}
	filter, err := formula.ParseFilter(v.Text(`a condition in quotes, such as "qc == 1"`))
	if err != nil {
		v.Failf("%w", err)
		return nil
	}
	if filter.Texts() != nil {
		r.needsFile(v)
	}
	for _, name := range filter.Numbers() {
		if r.columns.use(name) == nil {
			r.needsFile(v)
		}
	}
	return &Where{v.Place, filter}
}

// column reads the name of a column or variable of the group's file.
func (r reader) column(v yamldoc.Value) *Source {
	s := &Source{Variable: v.Text("the name of a column or variable")}
	if r.needsFile(v); r.file != nil {
		s.File = r.file.File
	}
	return s
}

func (r reader) rowTime(v yamldoc.Value) *RowTime {
	t := &RowTime{Place: v.Place}
	switch {
	case !v.Given():
		return nil
	case v.IsMap():
		v.Keys("file", "variable", "at", "missing", "units", "calendar")
		s := r.source(v)
		s.convert(v)
		t.Sources, t.Calendar = []*Source{s}, v.Get("calendar").Text("the name of a calendar")
		if _, err := calendar.Named(t.Calendar); err != nil {
			v.Get("calendar").Failf("%w", err)
		}
		if _, err := calendar.ParseUnits(s.Units, t.Calendar); err != nil && s.Units != "" {
			v.Get("units").Failf("%w", err)
		}
		return t
	}
	items := oneOrMore(v, "a list of times, or of columns")
	if len(items) == 0 {
		return t
	}
	first := items[0].Text("a time, or the name of a column or variable")
	constant := r.file == nil || checkInstant(first) == nil || strings.IndexAny(first, "0123456789") == 0 && strings.ContainsAny(first, "-/:.")
	for _, item := range items {
		if !item.Given() {
			item.Expected("a time, or the name of a column or variable")
		}
		if constant {
			t.Instants = append(t.Instants, instant(item))
		} else {
			t.Sources = append(t.Sources, r.column(item))
		}
	}
	if len(t.Sources) > 6 {
		v.Failf("a time has at most six columns: year, month, day, hour, minute and second")
	}
	return t
}

func (r reader) station(v yamldoc.Value) *Station {
	s := &Station{Place: v.Place}
	switch {
	case !v.Given():
		return nil
	case v.IsMap():
		v.Keys("file", "variable", "at")
		s.Source = r.source(v)
	case v.IsList() || r.file == nil:
		for _, item := range oneOrMore(v, "a list of identifiers") {
			s.Names = append(s.Names, item.Text("an identifier"))
		}
	default:
		s.Source = r.column(v)
	}
	return s
}

// checkRows checks the keys that choose and label a group's rows against the others.
func (s *Spec) checkRows(v yamldoc.Value, g Group) {
	v.OneOf("step", "repeat_at", "time")
	if g.RepeatAt != nil {
		v.Refuse("conflicts with repeat_at, whose values are not rows of a table; give each row its step or time", "join", "where")
		if v.Get("file").IsList() {
			v.Refuse("must be one file with repeat_at; give each row its step or time instead", "file")
		}
	}
	if s.Model != nil && s.Time == nil {
		v.Refuse(`with a model, times need time: {analysis: TIME} at the top of the file, to say when the first step is`, "time")
	}
	if s.Cycle != nil && g.Values == nil {
		v.Refuse("cannot go with values that a cycled twin draws; give step or repeat_at, counted from the start of each window", "time")
	}
}
