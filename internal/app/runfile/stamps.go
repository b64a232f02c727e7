package runfile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// stamp is the time of a row, in the run's calendar. A fault matters only if the row is used.
type stamp struct {
	time  float64 // NaN if it is missing, or there is a fault
	fault error
}

var (
	noStamp = stamp{time: math.NaN()}

	// errNoSuchDay marks a true date that the run's calendar lacks, such as 29 February.
	errNoSuchDay = errors.New("date not in the calendar")
)

// readTimes reads the times that the sources of s give.
func (t *rowTable) readTimes(s *spec.RowTime) ([]stamp, error) {
	if len(s.Sources) > 1 {
		return t.readTimeParts(s.Sources)
	}
	source := s.Sources[0]
	return gather(t, source.Variable, noStamp, func(p *filePart) (dataio.Array, []stamp, error) {
		text, err := dataio.ReadText(p.file, source.Variable, source.At)
		if err != nil {
			return dataio.Array{}, nil, err
		}
		d, err := newTimeDecoder(t.arrays.calendar, cmp.Or(source.Units, text.Attr("units")), cmp.Or(s.Calendar, text.Attr("calendar")))
		if err != nil {
			return dataio.Array{}, nil, fmt.Errorf("%s: %q: %w", p.Path, source.Variable, err)
		}
		d.source = source
		return text.Array, d.decodeAll(text.Values), nil
	})
}

// readTimeParts reads a date and a time of day, or else a column for each number from the year on.
func (t *rowTable) readTimeParts(sources []*spec.Source) ([]stamp, error) {
	separators := []string{"", "-", "-", " ", ":", ":"}
	if len(sources) == 2 {
		separators = []string{"", " "}
	}
	texts, lacking := make([]string, t.rows), make([]bool, t.rows)
	for k, source := range sources {
		column, err := t.readText(source)
		if err != nil {
			return nil, err
		}
		if len(sources) == 2 && k == 1 {
			padClocks(column)
		}
		for i, cell := range column {
			texts[i], lacking[i] = texts[i]+separators[k]+strings.TrimSuffix(cell, ".0"), lacking[i] || isNoTime(cell)
		}
	}
	for i := range texts {
		if lacking[i] {
			texts[i] = ""
		}
	}
	d := timeDecoder{run: t.arrays.calendar, source: &spec.Source{}}
	return d.decodeAll(texts), nil
}

// compactClock is HMM, HHMM or HHMMSS.
var compactClock = regexp.MustCompile(`^(?:[01]?\d|2[0-4])[0-5]\d$|^(?:[01]\d|2[0-4])[0-5]\d[0-5]\d$`)

// padClocks restores the leading zeros of times of day that were stored as numbers, so that 15 is 00:15
// in a column that also has 1200. Without such a cell, the numbers are hours.
func padClocks(cells []string) {
	width := 0
	for _, cell := range cells {
		if cell = strings.TrimSuffix(cell, ".0"); len(cell) > width && compactClock.MatchString(cell) {
			width = len(cell) + len(cell)%2
		}
	}
	for i, cell := range cells {
		if cell = strings.TrimSuffix(cell, ".0"); cell != "" && len(cell) < width && strings.Trim(cell, "0123456789") == "" {
			cells[i] = strings.Repeat("0", width-len(cell)) + cell
		}
	}
}

// timeDecoder turns the cells of one column into times.
type timeDecoder struct {
	run, own calendar.Calendar // the second is the column's
	units    *calendar.Units   // nil unless the cells are counts
	source   *spec.Source
}

func newTimeDecoder(run calendar.Calendar, units, calendarName string) (d timeDecoder, err error) {
	d.run = run
	if calendar.IsUnits(units) {
		u, err := calendar.ParseUnits(units, calendarName)
		d.units, d.own = &u, u.Calendar
		return d, err
	}
	if calendarName != "" {
		d.own, err = calendar.Named(calendarName)
	}
	return d, err
}

// decodeAll decodes each text once, since reports share their times.
func (d timeDecoder) decodeAll(cells []string) []stamp {
	stamps, known := make([]stamp, len(cells)), map[string]stamp{}
	for i, cell := range cells {
		s, seen := known[cell]
		if !seen {
			s = d.decode(cell)
			known[cell] = s
		}
		stamps[i] = s
	}
	return stamps
}

func isNoTime(cell string) bool {
	return slices.Contains([]string{"", "nan", "nat", "na", "n/a", "null", "none"}, strings.ToLower(cell))
}

func (d timeDecoder) decode(cell string) stamp {
	x, err := strconv.ParseFloat(cell, 64)
	isNumber := err == nil
	const notATime = math.MinInt64 // as xarray stores it, often with no fill value
	if isNoTime(cell) || isNumber && x == notATime || slices.Contains(d.source.Codes, cell) ||
		isNumber && slices.ContainsFunc(d.source.Missing, func(fill float64) bool { return x == fill || x == float64(float32(fill)) }) {
		return noStamp
	}
	var t float64
	switch {
	case d.units != nil && isNumber:
		if t = d.units.Time(x); math.IsNaN(t) {
			err = fmt.Errorf("%v is too large to be a time; if it marks a missing one, give it under missing", x)
		}
	case isNumber:
		// Seconds since 1970 have ten digits, as 2024020106 does, and until 2027 would be years before 1800.
		if t, err = d.own.Parse(strings.TrimSuffix(cell, ".0")); err != nil || x >= 1e9 && x < 1.8e9 {
			err = fmt.Errorf(`the number %.30s is not a time; say what it counts, as in time: {variable: NAME, units: "seconds since 1970-01-01"}`, cell)
		}
	default:
		if t, err = d.own.Parse(cell); err != nil && !d.run.Real() { // it may be a date of the run's own calendar, such as 30 February
			if t, err := d.run.Parse(cell); err == nil {
				return stamp{time: t}
			}
		}
	}
	if err != nil {
		return stamp{math.NaN(), err}
	}
	if t, err = d.run.From(d.own, t); err != nil {
		return stamp{math.NaN(), fmt.Errorf("%w: %w", errNoSuchDay, err)}
	}
	return stamp{time: t}
}
