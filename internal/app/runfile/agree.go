package runfile

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/formats/units"
)

// Arrays that describe one state often come from different files. These checks
// refuse any that disagree, where the files say enough to tell.

// inUnits refuses a vector whose units differ from the given ones. whose names their owner, for the message.
func (v *vector) inUnits(theirs, whose string) error {
	if v == nil {
		return nil
	}
	if c, differ := units.Between(v.Attr("units"), theirs); differ {
		return v.Errorf("its units are %q, but those of %s are %q; convert it, as in {variable: NAME, %s}", v.Attr("units"), whose, theirs, c.Keys())
	}
	return nil
}

// spreadAgrees refuses the standard deviations or the members of a variable if they
// are on another scale than its background, or hold an undeclared fill. An offset in
// the units does not matter to a spread.
func (of *variable) spreadAgrees(v *vector) error {
	if v == nil || of.state == nil {
		return nil
	}
	if c, differ := units.Between(v.Attr("units"), of.state.Attr("units")); differ && math.Abs(c.Apply(1)-c.Apply(0)-1) > 1e-9 {
		return v.inUnits(of.state.Attr("units"), "the background")
	}
	if v.layout == nil {
		return nil
	}
	values := of.size.cut(v.Data)
	scale := max(floats.Norm(of.state.Data, math.Inf(1)), math.Abs(of.state.Number), 1)
	if i := slices.IndexFunc(values, func(x float64) bool { return math.Abs(x) > experiment.LeastFill*scale }); i >= 0 {
		return v.Errorf("%s holds %g, which looks like a fill value that is not declared; give a real value at every point where the background has one",
			v.Source.File.Path, values[i])
	}
	return nil
}

// checkForFill refuses a field on a grid that has values out of all proportion.
func (v *vector) checkForFill() error {
	if v == nil || v.layout == nil {
		return nil
	}
	const jump = 1e9 // between neighbours, which no smooth field makes
	for i := 1; i < len(v.Data); i++ {
		a, b := math.Abs(v.Data[i-1]), math.Abs(v.Data[i])
		if small, large := min(a, b), max(a, b); small > 0 && large > jump*max(small, 1) {
			return v.Errorf("%s holds a value of size %g beside one of %g, which looks like a fill value that is not declared; "+
				"mark it as in {variable: NAME, missing: VALUE}", v.Source.File.Path, large, small)
		}
	}
	return nil
}

// warnOfOtherTimes names the variables that are not valid at the time of the state: that of the run, or else
// that of the first variable that has one. A climatology or an orography may well be so.
func (r *stateReader) warnOfOtherTimes() {
	run, instant := r.arrays.calendar, math.NaN()
	if r.spec.Time != nil {
		instant, _ = r.spec.BackgroundTime(run) // setting the clock reports any fault
	}
	for _, v := range r.variables {
		if v.state == nil || v.state.layout == nil || v.state.layout.Time == nil {
			continue
		}
		t := v.state.layout.Time
		switch own, err := run.From(t.Calendar, t.Instant); {
		case err == nil && math.IsNaN(instant):
			instant = own
		case err != nil || math.Abs(own-instant) > cf.SameTime:
			r.arrays.ledger.warn("%v: it is valid at %s, but is used for %s; if that is not meant, pick its time with sel", v.state.Place, t.Calendar.Format(t.Instant), run.Format(instant))
		}
	}
}
