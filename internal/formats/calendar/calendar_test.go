package calendar

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestSpellingsOfOneTime(t *testing.T) {
	want := float64(time.Date(2019, 3, 1, 9, 0, 0, 0, time.UTC).Unix())
	for _, text := range []string{
		"2019-03-01T09:00", "2019-03-01T09", "2019-03-01 09:00:00", "2019-03-01T09:00:00.000Z", " 2019-3-1 9:00 ",
		"2019-03-01_09:00:00", "2019_03_01_09_00", "2019/03/01 09:00", "2019 03 01 09:00 UTC", "2019 03 01 09 00", "2019-03-01 09Z",
		"20190301T0900Z", "2019030109", "201903010900", "20190301090000", "20190301_0900", "20190301/0900",
		"2019-03-01T10:00+01:00", "2019-03-01T03:30-0530", "2019-03-01 04:00:00 -05", "2019-02-28T23:00-10:00",
		"2019-03-01 10:00 UTC+1", "2019-03-01 09:00:00 +0000 UTC", "2019-03-01T08:59:60Z", "2019-03-01T09,5+00:30",
		"2019-060T09:00", "2019060T09", "2019-W09-5T09:00", "1 March 2019 09:00", "01-Mar-2019 09:00:00",
		"01MAR2019:09:00:00", "Mar 1, 2019 9:00 AM", "Fri, 01 Mar 2019 09:00:00 GMT", "2019-03-01 9:00 pm +12:00",
	} {
		if got, err := Standard.Parse(text); err != nil || got != want {
			t.Errorf("%q: %s, %v", text, Standard.Format(got), err)
		}
	}
}

func TestRefusedTimes(t *testing.T) {
	for text, want := range map[string]string{
		"01/02/2024": "put the year first", "13.02.2024 06:00": "put the year first", "24-02-01": "put the year first",
		"2019-02-29": "no day 2019-02-29", "2019-13-01": "no day", "1582-10-10": "no day", "2019-366": "no day 366",
		"2019-W53-1": "no week", "2019-03-01 09:00 EST": `"EST" is not a zone`, "2019-03-01T24:01": "no such time",
		"2019-03-01T09:60": "no such time", "2019-03-01-09:00": "a time of day or a zone", "2019-03-01 13:00 pm": "no hour",
		"": "write it as", "850": "write it as", "2019-03": "write it as", "20190301.5": "write it as",
		"1551430800": "no day", "2019-03-01 900": "write it as", "2019-03-01 09:00:00 5": "not a zone",
	} {
		if _, err := Standard.Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v, want %q", text, err, want)
		}
	}
}

func TestUnits(t *testing.T) {
	for _, c := range []struct {
		units, calendar string
		value           float64
		want            string
	}{
		{"hours since 1-1-1 00:00:0.0", "", 17067072, "1948-01-01T00:00:00Z"}, // the NCEP reanalysis
		{"days since 1582-10-04", "gregorian", 1, "1582-10-15T00:00:00Z"},
		{"days since 1582-10-04", "proleptic_gregorian", 1, "1582-10-05T00:00:00Z"},
		{"days since 1900-02-28", "julian", 1, "1900-02-29T00:00:00Z"},
		{"days since -4712-01-01 12:00", "standard", 2451545, "2000-01-01T12:00:00Z"}, // Julian days
		{"days since 2000-02-28", "noleap", 366, "2001-03-01T00:00:00Z"},
		{"days since 2001-02-28", "366_day", 1.25, "2001-02-29T06:00:00Z"},
		{"days since 1850", "360_day", 419, "1851-02-30T00:00:00Z"},
		{"months since 1960-01-01", "360_day", 0.5, "1960-01-16T00:00:00Z"},
		{"seconds since 1992-10-8 15:15:42.5 -6:00", "", 0, "1992-10-08T21:15:42.5Z"},
		{"seconds since 1970-1-1 0:00:00 0:00", "", -1, "1969-12-31T23:59:59Z"},
		{"Minutes since 20190301T0900Z", "", 30, "2019-03-01T09:30:00Z"},
		{"nanoseconds since 1970-01-01", "", 1551430800e9, "2019-03-01T09:00:00Z"},
		{"day as %Y%m%d.%f", "", 20190301.375, "2019-03-01T09:00:00Z"},
		{"seconds since 2016-12-31 23:59:58", "utc", 4, "2017-01-01T00:00:01Z"},
		{"seconds since 2020-01-01", "tai", 37, "2020-01-01T00:00:00Z"},
	} {
		u, err := ParseUnits(c.units, c.calendar)
		if err != nil || !IsUnits(c.units) {
			t.Errorf("%q: %v", c.units, err)
			continue
		}
		at := u.Time(c.value)
		if got := u.Calendar.Format(at); got != c.want || math.Abs(u.Value(at)-c.value) > 1e-12*math.Abs(c.value) {
			t.Errorf("%v %s: %s and back %v, want %s", c.value, c.units, got, u.Value(at), c.want)
		}
		if !math.IsNaN(u.Time(math.NaN())) || !math.IsNaN(u.Time(9.97e36)) {
			t.Errorf("%q: a missing number has a time", c.units)
		}
	}
	for _, c := range [][2]string{{"months since 2000-01-01", ""}, {"K", ""}, {"m since 2000-01-01", ""}, {"days since 2000-01-01", "none"}, {"days since 01/02/2024", ""}, {"days since 01-02-2024", ""}} {
		if _, err := ParseUnits(c[0], c[1]); err == nil {
			t.Errorf("%q is accepted", c)
		}
	}
}

func TestEveryDayHasOneDate(t *testing.T) {
	for c := Standard; c <= Day360; c++ {
		for n := -800000; n < 50000; n += 13 {
			if got, err := c.midnight(c.date(n)); err != nil || got != float64(n)*day {
				t.Fatalf("%v: day %d is %v, which is day %v (%v)", c, n, c.date(n), got/day, err)
			}
		}
	}
}

func TestFromKeepsTheDate(t *testing.T) {
	at, _ := Standard.Parse("2020-03-01T06:00")
	if got, err := NoLeap.From(Standard, at); err != nil || NoLeap.Format(got) != "2020-03-01T06:00:00Z" {
		t.Error(NoLeap.Format(got), err)
	}
	if _, err := NoLeap.From(Standard, at-day); err == nil {
		t.Error("the noleap calendar has 29 February")
	}
}

func TestDurations(t *testing.T) {
	for text, want := range map[string]float64{
		"6h": 21600, "6H": 21600, "10m": 600, "1d": 86400, "PT6H": 21600, "P1DT30M": 88200, "PT0,5S": 0.5, "P2W": 1209600,
		"1h30m": 5400, "1.5 hours": 5400, "90 min": 5400, "250ms": 0.25, "0s": 0,
	} {
		got, err := ParseDuration(text)
		if again, _ := ParseDuration(FormatDuration(got)); err != nil || got != want || again != want {
			t.Errorf("%q: %v and again %v, %v", text, got, again, err)
		}
	}
	for _, text := range []string{"", "6", "h", "-6h", "P", "PT", "P1M", "1M", "1y", "2 months", "6h30", "6 km"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q is %v s", text, got)
		}
	}
}
