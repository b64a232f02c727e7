package runfile

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/cf"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// timeline is a field whose file has several times. It reads one of them at a time.
type timeline struct {
	geometry *geometry
	spec     spec.Vector
	at       map[string]int // along its other dimensions
	times    *cf.Times
	order    []int // of the times, the earliest first
}

// timeline returns nil unless the vector has a time axis that is not picked, and the run has a time.
func (g *geometry) timeline(s *spec.Vector) (*timeline, error) {
	if s == nil || s.Source == nil || g.spec.Time == nil {
		return nil, nil
	}
	file, err := g.arrays.open(s.Source.File)
	if err != nil {
		return nil, err
	}
	t := &timeline{geometry: g, spec: *s}
	if t.at, err = picks(file, s.Source); err != nil {
		return nil, s.Wrap(err)
	}
	stored, err := cf.Describe(file, s.Source.Variable, t.at)
	if err == nil {
		t.times, err = stored.Times()
	}
	if err != nil || t.times == nil || len(t.times.Values) == 1 || len(t.times.Dims) == len(stored.Dims) {
		return nil, nil //nolint:nilerr // reading the array will report the fault
	}
	t.order = numeric.UpTo[int](len(t.times.Values))
	sort.SliceStable(t.order, func(i, j int) bool { return t.times.Values[t.order[i]] < t.times.Values[t.order[j]] })
	for k := 1; k < len(t.order); k++ {
		if t.instant(k) == t.instant(k-1) {
			return nil, s.Errorf("it has several fields that are valid at %s; pick one forecast or one step, with sel", t.times.Calendar.Format(t.instant(k)))
		}
	}
	return t, nil
}

func (t *timeline) instant(k int) float64 { return t.times.Values[t.order[k]] }

// locate returns the times that interpolate linearly to an instant of the run's calendar, or nil.
func (t *timeline) locate(instant float64) globe.Stencil {
	instant, err := t.times.Calendar.From(t.geometry.arrays.calendar, instant)
	k := sort.Search(len(t.order), func(k int) bool { return t.instant(k) >= instant-cf.SameTime })
	switch {
	case err != nil || k == len(t.order):
		return nil
	case t.instant(k) <= instant+cf.SameTime:
		return globe.Stencil{{Index: k, Weight: 1}}
	case k == 0:
		return nil
	}
	fraction := (instant - t.instant(k-1)) / (t.instant(k) - t.instant(k-1))
	return globe.Stencil{{Index: k - 1, Weight: 1 - fraction}, {Index: k, Weight: fraction}}
}

// read returns the field at time k. It is kept out of the fingerprint, which has the interpolated values instead.
func (t *timeline) read(k int) (*vector, error) {
	s, source := t.spec, *t.spec.Source
	s.Source, source.At, source.Sel = &source, map[string]int{}, nil
	maps.Copy(source.At, t.at)
	t.times.Pick(source.At, t.order[k])
	ledger := t.geometry.ledger
	pieces := maps.Clone(ledger.pieces)
	v, err := t.geometry.readAtOneTime(&s)
	ledger.pieces = pieces
	if err != nil {
		return nil, fmt.Errorf("%w (at %s)", err, t.times.Calendar.Format(t.instant(k)))
	}
	return v, nil
}

// interpolate returns the field at the time of the state.
func (t *timeline) interpolate() (*vector, error) {
	g := t.geometry
	g.takeCalendar(t.times.Calendar)
	instant, err := g.spec.BackgroundTime(g.arrays.calendar)
	if err != nil {
		return nil, err
	}
	around := t.locate(instant)
	if around == nil {
		return nil, t.spec.Errorf("it is needed at %s, but its times are %s; change time.analysis, or pick one of them with sel", g.arrays.calendar.Format(instant), t.times)
	}
	v, err := t.read(around[0].Index)
	if err != nil {
		return nil, err
	}
	if len(around) > 1 {
		next, err := t.read(around[1].Index)
		if err != nil {
			return nil, err
		}
		v.Data = slices.Clone(v.Data)
		for i := range v.Data {
			v.Data[i] += around[1].Weight * (next.Data[i] - v.Data[i])
		}
		if v.layout != nil {
			v.layout.Between(next.layout, around[1].Weight)
		}
	}
	v.timeline = t
	g.ledger.noteData(v.Place, v.Source, func(d *fingerprint.Digest) { d.Floats(v.Data) })
	return v, nil
}

// drifts returns, for each row, the background at the row's time less that of the state. It is
// NaN if the file has no value then. A row without a stencil is passed over.
func (t *timeline) drifts(of *variable, stencils []globe.Stencil, times *vector) ([]float64, error) {
	drifts, readers := make([]float64, len(stencils)), make([]globe.Stencil, len(t.order))
	for i, s := range stencils {
		if s == nil {
			continue
		}
		around := t.locate(times.at(i))
		if drifts[i] = -s.Apply(of.state.Data); around == nil {
			drifts[i] = math.NaN()
		}
		for _, w := range around {
			readers[w.Index] = append(readers[w.Index], globe.Weight{Index: i, Weight: w.Weight})
		}
	}
	for k, rows := range readers {
		if rows == nil {
			continue
		}
		v, err := t.read(k)
		if err == nil {
			err = v.fixes(of.size)
		}
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			// The mask may change with time, as where there is ice or a tide.
			wet := stencils[row.Index].Wet(func(i int) (int, bool) { return i, !math.IsNaN(v.Data[i]) })
			if drifts[row.Index] += row.Weight * wet.Apply(v.Data); wet == nil {
				drifts[row.Index] = math.NaN()
			}
		}
	}
	return drifts, nil
}
