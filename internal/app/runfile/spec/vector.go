package spec

import (
	"cmp"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Vector is a number to repeat, a list, a range or an array in a file. At most
// one of List, Range, Source and Parts is set; if none is, Number counts.
type Vector struct {
	yamldoc.Place
	Number float64
	List   []float64 // NaN where missing
	Range  *Range
	Source *Source
	Parts  []*Vector // one for each variable; in a bound, nil where there is none

	Column *Source // of the group's file: what a quoted number means, if the file has that name

	MayBeInfinite bool
}

var vectorKeys = []string{"file", "variable", "at", "sel", "from", "to", "step", "scale", "offset", "missing", "units"}

// File is the path of a data file, absolute or relative to the current folder.
type File struct {
	yamldoc.Place
	Path string
}

// Source names an array in a file.
type Source struct {
	File     File
	Variable string            // "" for the file's only array
	At       map[string]int    // indices along dimensions
	Sel      map[string]string // values of coordinates, as they are written

	// A stored x stands for Scale·x + Offset, unless it is one of Missing.
	Scale, Offset float64
	Missing       []float64
	Codes         []string // text that stands for a missing value
	Units         string   // "" leaves them to the file
}

// Converted reports whether the numbers are in other units than the file's.
func (s *Source) Converted() bool { return s.Scale != 0 }

// Range is Len evenly spaced numbers.
type Range struct {
	From, Step, Last float64
	Len              int
}

// Values returns the numbers.
func (r Range) Values() []float64 {
	values := make([]float64, r.Len)
	for i := range values {
		values[i] = r.From + float64(i)*r.Step
	}
	values[r.Len-1] = r.Last
	return values
}

func (r reader) vector(v yamldoc.Value) *Vector {
	if !v.Given() {
		return nil
	}
	vector := &Vector{Place: v.Place}
	switch {
	case v.IsQuoted() && r.columns.vectors[v.Text("a name")] != nil:
		return r.columns.use(v.Text("a name"))
	case v.IsNumber():
		vector.Number = v.Float()
		if v.IsQuoted() && r.file != nil {
			vector.Column, r.file.used = &Source{File: r.file.File, Variable: v.Text("a name")}, true
		}
	case v.IsList():
		vector.List = numbers(v)
	case r.ofState && r.byName(v):
		return r.named(v, func(name string) float64 { return v.Need(name, "a number for every parameter").Float() })
	case r.ofState && r.byVariable(v):
		return r.parts(v, func(r reader, name string) *Vector { return r.vector(v.Need(name, "a vector for every variable")) })
	case v.IsMap():
		v.Keys(vectorKeys...)
		if v.Get("from").Given() || v.Get("to").Given() || v.Get("step").Given() {
			v.Refuse("conflicts with from and to: a vector is a range or comes from a file", "file", "variable", "at", "sel", "scale", "offset", "missing", "units")
			vector.Range = numberRange(v)
		} else {
			vector.Source = r.source(v)
			vector.Source.convert(v)
		}
	case !v.IsScalar():
		v.Expected("a number, a list, a name, {file, variable} or {from, to, step}")
	case len(r.columns.vectors) > 0 && r.columns.use(v.Text("a name")) != nil:
		return r.columns.use(v.Text("a name"))
	case r.file == nil && len(r.columns.vectors) > 0 && !strings.ContainsAny(v.Text("a name"), `./\`):
		v.Word(slices.Sorted(maps.Keys(r.columns.vectors))...) // it does not look like a file
	case r.file != nil:
		r.file.used = true
		vector.Source = &Source{File: r.file.File, Variable: v.Text("the name of a column or variable")}
	default:
		vector.Source = &Source{File: r.path(v)}
	}
	return vector
}

func numbers(v yamldoc.Value) []float64 {
	items := v.List("a list of numbers")
	list := make([]float64, len(items))
	for i, item := range items {
		list[i] = item.FloatOrMissing()
	}
	return list
}

func numberRange(v yamldoc.Value) *Range {
	from, to := v.Need("from", "the first number").Float(), v.Need("to", "the last number").Float()
	step := 1.0
	if given := v.Get("step"); given.Given() {
		step = given.Number("a number other than 0", func(x float64) bool { return x != 0 })
	}
	steps := (to - from) / step
	whole := math.Round(steps)
	switch {
	case steps < 0:
		v.Failf("steps of %g lead away from the end, %g; change the sign of step", step, to)
	case !(whole < MaxLength):
		v.Failf("the range has %.3g numbers, and the limit is %d", whole+1, MaxLength)
	case math.Abs(steps-whole) > 1e-3:
		below := from + math.Floor(steps)*step
		v.Failf("both ends are included, but steps of %g from %g miss %g; end at %.10g or %.10g", step, from, to, below, below+step)
	case whole == 0:
		return &Range{From: from, Last: from, Len: 1}
	default:
		// The ends decide the spacing, so that 0.333333 can stand for a third.
		return &Range{From: from, Step: (to - from) / whole, Last: to, Len: int(whole) + 1}
	}
	return nil
}

// source reads {file, variable, at, sel}, whose keys have been checked.
func (r reader) source(v yamldoc.Value) *Source {
	s := &Source{Variable: v.Get("variable").Text("the name of a column or variable")}
	if r.file != nil && !v.Get("file").Given() {
		v.Need("variable", "a column or variable of the group's file")
		s.File, r.file.used = r.file.File, true
	} else {
		s.File = r.path(v.Need("file", "the file that holds the numbers"))
	}
	v.Get("at").Each(func(dimension string, index yamldoc.Value) {
		if !index.Given() {
			return
		}
		if s.At == nil {
			s.At = map[string]int{}
		}
		s.At[dimension] = index.Int(0, math.MaxInt32)
	})
	v.Get("sel").Each(func(coordinate string, value yamldoc.Value) {
		if !value.Given() {
			return
		}
		if s.Sel == nil {
			s.Sel = map[string]string{}
		}
		s.Sel[coordinate] = value.Text("a number, a time or a label")
	})
	return s
}

// convert reads the keys that say what the stored numbers mean.
func (s *Source) convert(v yamldoc.Value) {
	if v.Get("scale").Given() || v.Get("offset").Given() {
		s.Scale = cmp.Or(v.Get("scale").Number("a number other than 0", func(x float64) bool { return x != 0 }), 1)
		s.Offset = v.Get("offset").Float()
	}
	missing := []yamldoc.Value{v.Get("missing")}
	if missing[0].IsList() {
		missing = missing[0].List("a list of numbers or codes")
	}
	for _, item := range missing {
		if item.IsNumber() {
			s.Missing = append(s.Missing, item.FloatOrMissing())
		} else if item.Given() {
			s.Codes = append(s.Codes, item.Text("a number or a code"))
		}
	}
	s.Units = v.Get("units").Text("the name of the units")
}

// path resolves a path as its writer would: in the run file against its folder,
// and on the command line against the current one.
func (r reader) path(v yamldoc.Value) File {
	path := v.Text("the path of a file")
	if !v.FromSet() && !filepath.IsAbs(path) {
		path = filepath.Join(r.dir, path)
	}
	return File{Place: v.Place, Path: path}
}
