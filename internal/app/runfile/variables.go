package runfile

import (
	"cmp"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
)

// variable is a stretch of the state. Unless the background names some, the whole
// state is the only one.
type variable struct {
	name    string
	size    *extent
	start   int
	layered bool // it is on all the levels of the grid
	state   *vector
	errors  *errorModel // nil unless it has a covariance of its own
}

// named reports whether the background lists the state's variables.
func (l *loader) named() bool { return l.spec.Background != nil && l.spec.Background.Variables != nil }

// readVariables reads the background's state, which may give the grid its axes,
// and then settles the size of each variable.
func (l *loader) readVariables() error {
	specs := []spec.Variable{{}}
	if b := l.spec.Background; l.named() {
		specs = b.Variables
	} else if b != nil {
		specs[0].State = b.State
	}
	for _, s := range specs {
		state, err := l.readField(s.State)
		if err == nil {
			err = cmp.Or(state.complete(), state.checkForFill())
		}
		if err != nil {
			return err
		}
		l.variables = append(l.variables, &variable{name: s.Name, size: &l.size, state: state})
		l.run.Fields = append(l.run.Fields, Field{Name: s.Name})
	}
	l.sized = true

	total := 0
	for k, v := range l.variables {
		if l.named() {
			v.size, v.start = &extent{field: true}, total
		}
		if err := l.settleSize(v, specs[k]); err != nil {
			return err
		}
		total += v.size.n
		l.describeField(k, v.state)
	}
	if !l.named() {
		return nil
	}
	return l.size.fix(total, l.spec.Background.Place, "has %d values in its variables")
}

func (l *loader) settleSize(v *variable, s spec.Variable) error {
	if l.run.Grid != nil {
		flat := l.named() && v.state != nil && len(v.state.Data) == l.points()
		v.layered = l.run.Levels != nil && !s.Surface && (!flat || len(l.run.Levels) == 1)
		if err := l.fixByGrid(v.size, v.layered); err != nil {
			return err
		}
	}
	if err := v.state.fixes(v.size); err != nil {
		return err
	}
	if l.named() && v.size.n == 0 {
		return s.Errorf("nothing says how many values this variable has; add a grid, or give its state in full")
	}
	return nil
}

// readParts reads a vector that is given variable by variable. What a bound
// leaves out is missing.
func (l *loader) readParts(s *spec.Vector, read func(*variable, *spec.Vector) (*vector, error)) (*vector, error) {
	whole := &vector{Vector: *s}
	for k, part := range s.Parts {
		v, err := read(l.variables[k], part)
		if err != nil {
			return nil, err
		}
		if v == nil {
			v = &vector{Vector: spec.Vector{Number: math.NaN()}}
		}
		whole.Data = append(whole.Data, v.first(l.variables[k].size.n)...)
	}
	return whole, nil
}

// readSigma reads the standard deviations of a variable. On levels they may also be
// one for each level, or one for each point.
func (l *loader) readSigma(of *variable, s *spec.Vector) (*vector, error) {
	v, err := l.readField(s)
	if err == nil {
		err = of.spreadAgrees(v)
	}
	if err != nil {
		return nil, err
	}
	if levels := len(l.run.Levels); of.layered && len(v.Data) == levels && len(v.Shape) < 2 {
		profile, err := l.alongLevels(v)
		if err != nil {
			return nil, err
		}
		v.Data, v.file = nil, nil
		for _, sigma := range profile {
			v.Data = append(v.Data, slices.Repeat([]float64{sigma}, l.points())...)
		}
	} else if of.layered && len(v.Data) == l.points() {
		v.Data = slices.Repeat(v.Data, levels)
	}
	return v, v.fixes(of.size)
}

// describeField takes the name and units of variable k from the first vector of its
// values that has them.
func (l *loader) describeField(k int, v *vector) {
	f := &l.run.Fields[k]
	if v == nil || v.file == nil || f.described {
		return
	}
	f.Name, f.Units = cmp.Or(f.Name, v.name()), v.Attrs["units"]
	f.described = f.Name != "" || f.Units != ""
	if v.layout != nil && l.run.Grid != nil && len(v.Data) == l.variables[k].size.n {
		f.Layout = v.layout
	}
}

// finishFields says where each variable lies, once all sizes are known.
func (l *loader) finishFields() {
	for k, v := range l.variables {
		if !l.named() { // a later key than the background may have given the grid
			v.layered = l.run.Levels != nil
		}
		f := &l.run.Fields[k]
		f.Start, f.End, f.Layered = v.start, v.start+v.size.n, v.layered
	}
}
