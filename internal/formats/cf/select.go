package cf

import (
	"fmt"
	"maps"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
)

// Select returns the indices in at, with those at which a variable's coordinates have the values
// in sel. A key is the name or the standard name of a coordinate, or "level" for the vertical one,
// or "time" for the time of validity. Beside a forecast's period, "time" is its start.
func Select(file dataio.File, name string, at map[string]int, sel map[string]string) (map[string]int, error) {
	picks := map[string]int{}
	maps.Copy(picks, at)
	keys := slices.Sorted(maps.Keys(sel))
	if k := slices.Index(keys, "time"); k >= 0 { // the others may leave it one meaning
		keys = append(slices.Delete(keys, k, k+1), "time")
	}
	byPeriod := false
	for _, key := range keys {
		v, err := Describe(file, name, picks)
		if err != nil {
			return nil, err
		}
		c, choices, err := v.choices(key, byPeriod)
		if err != nil {
			return nil, fmt.Errorf("sel: %w", err)
		}
		if err := choices.choose(picks, sel[key]); err != nil {
			return nil, fmt.Errorf("sel: %s %s: %w", formats.Quote(key), formats.Quote(sel[key]), err)
		}
		byPeriod = byPeriod || isPeriod(c.Array)
	}
	return picks, nil
}

// choices are the values of a coordinate.
type choices struct {
	dims  []string
	shape []int
	label func(i int) string
	match func(wanted string) (is func(i int) bool, err error)
}

func (c choices) choose(at map[string]int, wanted string) error {
	is, err := c.match(wanted)
	n := stride(append([]int{1}, c.shape...), 0)
	if err != nil {
		return fmt.Errorf("%w; the candidates are %s", err, list(n, c.label))
	}
	var found []int
	for i := range n {
		if is(i) {
			found = append(found, i)
		}
	}
	switch len(found) {
	case 0:
		return fmt.Errorf("the file has no such value; the candidates are %s", list(n, c.label))
	case 1:
		pick(at, c.dims, c.shape, found[0])
		return nil
	}
	return fmt.Errorf("it occurs %d times along (%s); pick along those too, with sel or at", len(found), formats.List(c.dims))
}

func (v Stored) choices(key string, byPeriod bool) (c related, _ choices, err error) {
	coordinates := v.coordinates()
	tests := []func(c related) bool{
		func(c related) bool { return c.Name == key || path.Base(c.Name) == key },
		func(c related) bool { return c.Attr("standard_name") == key || key == "step" && isPeriod(c.Array) },
		func(c related) bool { return len(c.Dims) == 1 && path.Base(c.Dims[0]) == key },
		func(c related) bool { return key == "level" && vertical.marks(c.Array) && len(c.Dims) == 1 },
		func(c related) bool {
			return key == "level" && vertical.marks(c.Array) || key == "member" && member.marks(c.Array)
		},
	}
	for _, test := range tests {
		if k := slices.IndexFunc(coordinates, test); k >= 0 && c.File == nil {
			c = coordinates[k]
		}
	}
	var t *Times
	if key == "time" && (!byPeriod || !isReference(c.Array)) {
		t, err = v.Times()
	}
	if t == nil && err == nil && c.File != nil {
		t, err = c.times()
	}
	switch {
	case err != nil:
		return c, choices{}, err
	case t != nil:
		return c, t.choices(), nil
	case c.File == nil && coordinates == nil:
		return c, choices{}, fmt.Errorf("the array has no coordinates, so there is no %s; in NetCDF, at picks by index", formats.Quote(key))
	case c.File == nil:
		return c, choices{}, formats.Unknown("coordinate", key, namesOf(coordinates))
	}
	found, err := c.choices()
	return c, found, err
}

func (t *Times) choices() choices {
	return choices{t.Dims, t.shape, func(i int) string { return t.Calendar.Format(t.Values[i]) }, func(wanted string) (func(int) bool, error) {
		instant, err := t.Calendar.Parse(wanted)
		return func(i int) bool { return math.Abs(t.Values[i]-instant) <= SameTime }, err
	}}
}

// SameTime is how many seconds apart two times may be and count as one, since files round them.
const SameTime = 0.5

func (c related) choices() (choices, error) {
	found := choices{dims: c.Dims, shape: c.Shape}
	if c.isText() {
		text, err := dataio.ReadText(c.File, c.Name, c.at())
		found.label = func(i int) string { return formats.Quote(text.Values[i]) }
		found.match = func(wanted string) (func(int) bool, error) {
			return func(i int) bool { return text.Values[i] == wanted }, nil
		}
		return found, err
	}
	values, err := c.values()
	unit := c.Attr("units")
	found.label = func(i int) string {
		label := strconv.FormatFloat(values[i], 'g', 7, 64)
		if i == len(values)-1 && unit != "" {
			label += " (in " + formats.Quote(unit) + ")"
		}
		return label
	}
	found.match = func(wanted string) (func(int) bool, error) {
		x, err := inUnits(wanted, unit)
		// Whole numbers, such as the identifiers of stations, have not been rounded.
		return func(i int) bool {
			return values[i] == x || values[i] != math.Trunc(values[i]) && sameLevel(values[i], x)
		}, err
	}
	return found, err
}

// inUnits reads a number in the given units, or one with its own, such as "500 hPa" or "6h".
func inUnits(text, unit string) (float64, error) {
	number, own, _ := strings.Cut(text, " ")
	x, err := strconv.ParseFloat(number, 64)
	if c, relation := units.Convert(own, unit); err == nil && (own == "" || relation == units.Same || relation == units.Converts) {
		return c.Apply(x), nil
	}
	if seconds, isTime := calendar.UnitSeconds(unit); isTime {
		x, err := calendar.ParseDuration(text)
		return x / seconds, err
	}
	return 0, fmt.Errorf("it is not a number in the coordinate's units, which are %s", formats.Quote(unit))
}
