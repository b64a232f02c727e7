// Package calendar reads and writes times: ISO 8601 and its common spellings, CF's numbers with
// units and a calendar, and durations.
//
// A time is a float64: the seconds since 1970-01-01T00:00 UTC in some [Calendar], with 86,400 to
// every day. NaN is a missing time. The calendars of the real world (standard, proleptic_gregorian
// and julian) only name the same days differently, so their times can be compared directly. A
// climate model's calendar counts other days; [Calendar.From] carries a time over by its date.
package calendar

import (
	"fmt"
	"math"
	"strings"
	"time"
)

// Calendar is one of CF's calendars (CF conventions, section 4.4). The zero value is the standard one.
type Calendar int

// The calendars.
const (
	Standard  Calendar = iota // Julian up to 1582-10-04, Gregorian from the next day, 1582-10-15
	Proleptic                 // Gregorian at all times
	Julian
	NoLeap
	AllLeap
	Day360
)

const (
	minute = 60
	hour   = 60 * minute
	day    = 24 * hour

	firstGregorianDay = -141427 // 1582-10-15, in days since 1970
	julianYearZero    = -719530 // 0000-01-01 of the Julian calendar, likewise
	julianCycle       = 4*365 + 1

	// farthest bounds the times that have a date: some three million years.
	farthest = 1e14
)

// Named returns the calendar that a CF calendar attribute names. An empty name is the standard calendar.
func Named(name string) (Calendar, error) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "", "standard", "gregorian", "utc", "tai":
		return Standard, nil
	case "proleptic_gregorian":
		return Proleptic, nil
	case "julian":
		return Julian, nil
	case "noleap", "no_leap", "365_day", "365_days", "365":
		return NoLeap, nil
	case "all_leap", "366_day", "366_days", "366":
		return AllLeap, nil
	case "360_day", "360_days", "360":
		return Day360, nil
	}
	return 0, fmt.Errorf("the calendar %q has no dates that can be read; the calendars are standard, proleptic_gregorian, julian, noleap, all_leap, 360_day, utc and tai", name)
}

// String returns CF's name for the calendar.
func (c Calendar) String() string {
	return [...]string{"standard", "proleptic_gregorian", "julian", "noleap", "all_leap", "360_day"}[c]
}

// Real reports whether the calendar counts the days of the real world.
func (c Calendar) Real() bool { return c <= Julian }

// From returns the time in c that has the date of t in another calendar. It fails if c lacks the date.
func (c Calendar) From(other Calendar, t float64) (float64, error) {
	if c == other || c.Real() && other.Real() || math.IsNaN(t) {
		return t, nil
	}
	if !(math.Abs(t) < farthest) {
		return 0, fmt.Errorf("%g seconds from 1970 is no date", t)
	}
	days := math.Floor(t / day)
	start, err := c.midnight(other.date(int(days)))
	return start + (t - days*day), err
}

// Format writes a time as ISO 8601 in UTC, to the millisecond, or "" if it is missing.
func (c Calendar) Format(t float64) string {
	if !(math.Abs(t) < farthest) {
		return ""
	}
	ms := int64(math.Round(t * 1000))
	days := floorDiv(ms, day*1000)
	clock := time.UnixMilli(ms - days*day*1000).UTC()
	return c.date(int(days)).String() + clock.Format("T15:04:05.999Z")
}

// date is a day's name. The year before 1 is 0.
type date struct{ year, month, day int }

func (d date) String() string { return fmt.Sprintf("%.4d-%02d-%02d", d.year, d.month, d.day) }

// midnight returns the time at which a day starts.
func (c Calendar) midnight(d date) (float64, error) {
	if d.month >= 1 && d.month <= 12 {
		if n := c.days(d); c.date(n) == d {
			return float64(n) * day, nil
		}
	}
	return 0, fmt.Errorf("the %v calendar has no day %v", c, d)
}

// days counts the days from 1970 to a date, whose day may run past its month's end.
func (c Calendar) days(d date) int {
	switch c {
	case Standard:
		if n := Proleptic.days(d); n >= firstGregorianDay {
			return n
		}
		return Julian.days(d)
	case Proleptic:
		return int(time.Date(d.year, time.Month(d.month), d.day, 0, 0, 0, 0, time.UTC).Unix() / day)
	case Julian:
		return julianYearZero + 365*d.year + floorDiv(d.year+3, 4) + daysBefore(d.month, d.year%4 == 0) + d.day - 1
	case Day360:
		return 360*(d.year-1970) + 30*(d.month-1) + d.day - 1
	}
	return c.yearLength()*(d.year-1970) + daysBefore(d.month, c == AllLeap) + d.day - 1
}

// date is the inverse of days.
func (c Calendar) date(days int) date {
	var year int
	switch {
	case c == Proleptic, c == Standard && days >= firstGregorianDay:
		y, m, d := time.Unix(int64(days)*day, 0).UTC().Date()
		return date{y, int(m), d}
	case c.Real():
		c, year = Julian, floorDiv(4*(days-julianYearZero), julianCycle)
	default:
		year = 1970 + floorDiv(days, c.yearLength())
	}
	month := 12
	for c.days(date{year, month, 1}) > days {
		month--
	}
	return date{year, month, days - c.days(date{year, month, 1}) + 1}
}

// yearLength is for the calendars whose years are all alike.
func (c Calendar) yearLength() int {
	switch c {
	case Day360:
		return 360
	case AllLeap:
		return 366
	}
	return 365
}

func daysBefore(month int, leap bool) int {
	n := [...]int{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334}[month-1]
	if leap && month > 2 {
		n++
	}
	return n
}

func floorDiv[T int | int64](a, b T) T {
	if a < 0 {
		a -= b - 1
	}
	return a / b
}
