package calendar

import (
	"fmt"
	"math"
	"regexp"
	"strings"
)

// Units is how a CF variable counts time: "hours since 2019-03-01", in a calendar.
type Units struct {
	Calendar Calendar

	step  float64 // the seconds in one unit; 0 if the numbers spell dates
	epoch float64
	scale timeScale
}

// timeScale says how a count treats leap seconds.
type timeScale int

const (
	civil timeScale = iota // it leaves them out
	utc                    // it counts them, from an epoch in UTC
	tai                    // it counts them, from an epoch in International Atomic Time
)

var sinceUnits = regexp.MustCompile(`^([a-zµ_]+) +(?:since|after|from|ref|@) +(.+)$`)

// absoluteUnits are those of CDO's absolute time axis, where 20190301.5 is noon.
const absoluteUnits = "day as %y%m%d.%f"

// IsUnits reports whether a units attribute is meant as that of a time, even if it cannot be read.
func IsUnits(units string) bool {
	units = normal(units)
	return units == absoluteUnits || sinceUnits.MatchString(units)
}

// ParseUnits reads the attributes units and calendar. The second may be empty.
func ParseUnits(units, calendar string) (Units, error) {
	c, err := Named(calendar)
	u := Units{Calendar: c}
	if err != nil || normal(units) == absoluteUnits {
		return u, err
	}
	m := sinceUnits.FindStringSubmatch(normal(units))
	if m == nil {
		return u, fmt.Errorf(`%.60q are not the units of a time, such as "hours since 2024-02-01 00:00"`, units)
	}
	if u.step, err = c.unit(m[1]); err == nil {
		u.epoch, err = c.parseEpoch(m[2])
	}
	if err != nil {
		return u, fmt.Errorf("the units %.60q: %w", units, err)
	}
	switch normal(calendar) {
	case "utc":
		u.scale, u.epoch = utc, u.epoch+atomicLead(u.epoch)
	case "tai":
		u.scale = tai
	}
	return u, nil
}

// unit returns the seconds in a unit of a time axis.
func (c Calendar) unit(name string) (float64, error) {
	if seconds, ok := UnitSeconds(name); ok && name != "m" { // to CF, m is the metre
		return seconds, nil
	}
	switch name = strings.TrimSuffix(name, "s"); {
	case name == "common_year":
		return 365 * day, nil
	case name == "month" && c == Day360:
		return 30 * day, nil
	case name == "year" && !c.Real():
		return float64(c.yearLength()) * day, nil
	case name == "month", name == "year":
		return 0, fmt.Errorf("a %s has no fixed length in the %v calendar; count in days, as cdo settunits,days does", name, c)
	}
	return 0, fmt.Errorf("%q is not a unit of time", name)
}

func (c Calendar) parseEpoch(text string) (float64, error) {
	m := epochDate.FindStringSubmatch(text)
	if m == nil || m[2] == "" && (len(m[1]) > 4 || extendedDate.MatchString(text)) {
		return c.parse(text)
	}
	d := date{whole(m[1]), 1, 1}
	if m[2] != "" {
		d.month = whole(m[2])
	}
	if m[3] != "" {
		d.day = whole(m[3])
	}
	return c.at(d, m[4])
}

// Time returns the time that a number stands for, to the microsecond. It is NaN if the number is
// missing or is no date.
func (u Units) Time(value float64) float64 {
	t := u.epoch + value*u.step
	if u.step == 0 && math.Abs(value) < farthest {
		digits := int(value)
		start, err := u.Calendar.midnight(date{digits / 10000, digits / 100 % 100, digits % 100})
		if err != nil {
			return math.NaN()
		}
		t = start + math.Round((value-float64(digits))*day)
	}
	if !(math.Abs(t) < farthest && math.Abs(value) < math.MaxInt64) {
		return math.NaN()
	}
	if u.scale != civil {
		t -= atomicLead(t - atomicLead(t))
	}
	// A count of days since a distant epoch carries rounding errors of tens of microseconds.
	if second := math.Round(t); math.Abs(t-second) <= 0x1p-51*math.Abs(value*u.step) {
		return second
	}
	return math.Round(t*1e6) / 1e6
}

// Value is the inverse of Time.
func (u Units) Value(t float64) float64 {
	if u.step == 0 {
		days := math.Floor(t / day)
		d := u.Calendar.date(int(days))
		return float64(d.year*10000+d.month*100+d.day) + (t/day - days)
	}
	if u.scale != civil {
		t += atomicLead(t)
	}
	return (t - u.epoch) / u.step
}

// afterLeapSeconds holds the months that began just after a leap second (IERS Bulletin C).
var afterLeapSeconds = [...][2]int{
	{1972, 7}, {1973, 1}, {1974, 1}, {1975, 1}, {1976, 1}, {1977, 1}, {1978, 1}, {1979, 1}, {1980, 1},
	{1981, 7}, {1982, 7}, {1983, 7}, {1985, 7}, {1988, 1}, {1990, 1}, {1991, 1}, {1992, 7}, {1993, 7},
	{1994, 7}, {1996, 1}, {1997, 7}, {1999, 1}, {2006, 1}, {2009, 1}, {2012, 7}, {2015, 7}, {2017, 1},
}

// atomicLead returns TAI − UTC at a time in UTC. It was 10 s when leap seconds began.
func atomicLead(t float64) float64 {
	lead := 10.0
	for _, m := range afterLeapSeconds {
		if t >= float64(Proleptic.days(date{m[0], m[1], 1}))*day {
			lead++
		}
	}
	return lead
}
