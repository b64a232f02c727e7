package runfile

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/cf"
)

// variable is a contiguous part of the state. If the background names none, the whole
// state is one variable.
type variable struct {
	name    string
	size    *extent
	start   int
	layered bool        // it is on all the levels of the grid
	cells   []int       // level·points + point of each component, ascending; nil if no cell is missing
	state   *vector     // the background, or the truth about which that is drawn
	errors  *errorModel // nil unless it has a covariance of its own

	field     experiment.Field
	described bool // a file has given the field its name or units
}

// named reports whether the background lists the state's variables.
func (r *stateReader) named() bool {
	return r.spec.Background != nil && r.spec.Background.Variables != nil
}

// readVariables reads the background. If its variables do not fit one grid and the run needs
// no positions, it reads them again as plain vectors.
func (r *stateReader) readVariables() error {
	g, ledger := r.geometry, r.arrays.ledger
	fresh, warnings, pieces := *g, ledger.warnings, maps.Clone(ledger.pieces)
	err := r.readEachVariable()
	if err == nil || !r.named() || len(r.spec.Background.Variables) < 2 || g.giver == nil || g.needsPositions() {
		return err
	}
	*g, ledger.warnings, ledger.pieces, *r.size, r.variables = fresh, warnings, pieces, extent{}, nil
	if g.separate = true; r.readEachVariable() == nil {
		return nil
	}
	return err
}

// readEachVariable reads their states, the first of which may give the grid, and then settles their sizes.
func (r *stateReader) readEachVariable() error {
	specs := []spec.Variable{{}}
	if b := r.spec.Background; r.named() {
		specs = b.Variables
	} else if b != nil {
		specs[0].State = b.State
	}
	truths := r.truthsForStates()
	for k, s := range specs {
		if truths != nil {
			s.State = truths[k]
		}
		state, err := r.geometry.readField(s.State)
		if err == nil {
			err = state.checkForFill()
		}
		if err != nil {
			return err
		}
		r.variables = append(r.variables, &variable{name: s.Name, size: r.size, state: state, field: experiment.Field{Name: s.Name}})
	}
	r.geometry.sized = true
	r.warnOfOtherTimes()

	total := 0
	for k, v := range r.variables {
		if r.named() {
			v.size, v.start = &extent{field: true}, total
		}
		if err := r.settleSize(v, specs[k]); err != nil {
			return err
		}
		total += v.size.n
		r.describeField(k, v.state)
	}
	if !r.named() {
		return nil
	}
	r.joinMasks()
	return r.size.fix(total, r.spec.Background.Place, "has %d values in its variables")
}

// truthsForStates returns a twin's truth for each variable, if the background is to be drawn about it.
// The truth then stands for the background in giving the grid, the masks and the units.
func (r *stateReader) truthsForStates() []*spec.Vector {
	switch s := r.spec; {
	case s.Twin == nil || s.Background == nil || !s.Background.Drawn():
		return nil
	case s.Twin.Truth.Parts == nil && len(s.Background.Variables) <= 1:
		return []*spec.Vector{s.Twin.Truth}
	default:
		return s.Twin.Truth.Parts
	}
}

func (r *stateReader) settleSize(v *variable, s spec.Variable) error {
	if r.geometry.mesh != nil {
		flat := r.named() && v.state != nil && len(v.state.Data) == r.geometry.points()
		v.layered = r.geometry.levels != nil && !s.Surface && (!flat || len(r.geometry.levels) == 1)
		var full extent
		if err := r.geometry.fixByGrid(&full, v.layered); err != nil {
			return err
		}
		if err := v.size.maskBy(v.state, full.n); err != nil {
			return err
		}
		if v.cells = v.size.cells; v.cells == nil {
			v.size.n, v.size.reason = full.n, full.reason
		}
	}
	if err := v.state.fixes(v.size); err != nil {
		return err
	}
	if err := v.state.complete(); err != nil && v.state.Dims != nil {
		return fmt.Errorf("%w, or a cell of a grid%s", err, r.obstacle(slices.Index(r.variables, v)))
	} else if err != nil {
		return err
	}
	if r.named() && v.size.n == 0 {
		return s.Errorf("nothing says how many values this variable has; add a grid, or give its state in full")
	}
	return nil
}

// readParts reads a vector that is given variable by variable. What a bound
// leaves out is missing.
func (r *stateReader) readParts(s *spec.Vector, read func(*variable, *spec.Vector) (*vector, error)) (*vector, error) {
	whole := &vector{Vector: *s}
	for k, part := range s.Parts {
		v, err := read(r.variables[k], part)
		if err != nil {
			return nil, err
		}
		if v == nil {
			v = &vector{Vector: spec.Vector{Number: math.NaN()}}
		}
		whole.Data = append(whole.Data, v.first(r.variables[k].size.n)...)
	}
	return whole, nil
}

// readSigma reads the standard deviations of a variable. On levels they may also be
// one for each level, or one for each point.
func (r *stateReader) readSigma(of *variable, s *spec.Vector) (*vector, error) {
	v, err := r.geometry.readField(s)
	if err == nil {
		err = of.spreadAgrees(v)
	}
	if err != nil {
		return nil, err
	}
	if levels := len(r.geometry.levels); of.layered && len(v.Data) == levels && len(v.Shape) < 2 {
		profile, err := r.geometry.alongLevels(v)
		if err != nil {
			return nil, err
		}
		v.Data, v.file = nil, nil
		for _, sigma := range profile {
			v.Data = append(v.Data, slices.Repeat([]float64{sigma}, r.geometry.points())...)
		}
	} else if of.layered && len(v.Data) == r.geometry.points() {
		v.Data = slices.Repeat(v.Data, levels)
	}
	return v, v.fixes(of.size)
}

// describeField takes the name and units of variable k from the first vector of its
// values that has them.
func (r *stateReader) describeField(k int, v *vector) {
	of := r.variables[k]
	f := &of.field
	if v == nil || v.file == nil || of.described {
		return
	}
	f.Grouped = f.Name == "" && v.Dims != nil
	f.Name, f.Units = cmp.Or(f.Name, v.name()), v.Attr("units")
	of.described = f.Name != "" || f.Units != ""
	if v.layout != nil && !v.layout.Borrowed && r.geometry.mesh != nil && len(v.Data) == of.size.n {
		f.Layout = v.layout
	}
	if r.geometry.mesh == nil && len(v.Shape) == 2 && len(v.Data) == of.size.n {
		f.Axes = v.axes()
	}
}

// obstacle says why the file of variable k gave no grid, as the end of a sentence, or is "".
func (r *stateReader) obstacle(k int) string {
	v := r.variables[k].state
	if v == nil || v.stored.Dims == nil {
		return ""
	}
	if r.geometry.scatter() == cf.Never {
		return "; the background's own positions make it a list of points"
	}
	why, _ := v.stored.Obstacle()
	return "; the background has no grid because " + why
}

// finishFields says where each variable lies, once all sizes are known.
func (r *stateReader) finishFields() {
	for _, v := range r.variables {
		if !r.named() { // a later key than the background may have given the grid
			v.layered = r.geometry.levels != nil
		}
		f := &v.field
		f.Start, f.End, f.Layered, f.Cells = v.start, v.start+v.size.n, v.layered, v.cells
	}
}
