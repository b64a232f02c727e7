package calendar

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// The spellings of a date, in lower case. Each has three parts, and then what follows the date.
var (
	extendedDate = regexp.MustCompile(`^(\d{4})[-/._ ]+(\d\d?|[a-z]{3,9})[-/._ ]+(\d\d?)(\D.*)?$`)
	basicDate    = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)((?:\d\d){0,3}(?:\D.*)?)$`)
	dayFirst     = regexp.MustCompile(`^(\d\d?)[-/. ]*([a-z]{3,9})[-/., ]*(\d{4})(\D.*)?$`)
	monthFirst   = regexp.MustCompile(`^([a-z]{3,9})[-/. ]+(\d\d?)[-/, ]+(\d{4})(\D.*)?$`)
	weekDate     = regexp.MustCompile(`^(\d{4})-?w(\d\d)-?([1-7])(\D.*)?$`)
	ordinalDate  = regexp.MustCompile(`^(\d{4})(-?)(\d{3})([t ].*)?$`)

	// epochDate is the looser date of CF's units, whose year is always first.
	epochDate = regexp.MustCompile(`^([-+]?\d{1,6})(?:-(\d\d?)(?:-(\d\d?))?)?([tz_ ].*)?$`)

	ambiguousDate = regexp.MustCompile(`^\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})(\D|$)`)
	weekday       = regexp.MustCompile(`^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +`)

	// A clock has hours, minutes, seconds, a fraction of the last of these, am or pm, and a zone.
	extendedClock = regexp.MustCompile(`^(\d\d?)[:_ ](\d\d?)(?:[:_ ](\d\d?))?([.,]\d+)? *([ap]m)? *(.*)$`)
	basicClock    = regexp.MustCompile(`^(\d\d|\d\b)(\d\d)?(\d\d)?([.,]\d+)? *([ap]m)? *(\D.*)?$`)
	zoneOffset    = regexp.MustCompile(`^(?:z|utc|gmt|ut)? *(?:([-+]?)(\d\d?)(?::?(\d\d))?)?(?: *(?:utc|gmt))?$`)

	errSpelling = errors.New("write it as 2024-02-01T06:00")
)

// Parse reads a time in the calendar: ISO 8601 (calendar, ordinal and week dates, in the basic or
// the extended format), the same with other separators, or a date with its month's English name.
// A time without a zone is in UTC. A date whose day and month could be taken for each other is refused.
func (c Calendar) Parse(text string) (float64, error) {
	t, err := c.parse(normal(text))
	if err != nil {
		return 0, fmt.Errorf("%.60q is not a time: %w", text, err)
	}
	return t, nil
}

func normal(text string) string {
	return strings.ToLower(strings.ReplaceAll(strings.Trim(text, " \t\r\n\x00"), "−", "-"))
}

func (c Calendar) parse(text string) (float64, error) {
	d, rest, err := c.splitDate(text)
	if err != nil {
		return 0, err
	}
	return c.at(d, rest)
}

// at returns the time of a clock reading on a day.
func (c Calendar) at(d date, clock string) (float64, error) {
	start, err := c.midnight(d)
	if err != nil {
		return 0, err
	}
	seconds, err := parseClock(clock)
	return start + seconds, err
}

// splitDate reads the date at the start of text, and returns the rest.
func (c Calendar) splitDate(text string) (d date, rest string, err error) {
	if m := extendedDate.FindStringSubmatch(text); m != nil {
		return named(m[1], m[2], m[3], m[4])
	}
	if m := basicDate.FindStringSubmatch(text); m != nil {
		if strings.HasPrefix(m[4], ".") {
			return d, "", errSpelling // a fraction of a day, or of nothing
		}
		return named(m[1], m[2], m[3], m[4])
	}
	if m := ordinalDate.FindStringSubmatch(text); m != nil {
		year := whole(m[1])
		if d = c.date(c.days(date{year, 1, 1}) + whole(m[3]) - 1); d.year != year {
			return d, "", fmt.Errorf("the year %d has no day %s", year, m[3])
		}
		return d, m[4], nil
	}
	if m := weekDate.FindStringSubmatch(text); m != nil {
		fourth := time.Date(whole(m[1]), time.January, 4, 0, 0, 0, 0, time.UTC) // always in week 1
		t := fourth.AddDate(0, 0, 7*(whole(m[2])-1)+whole(m[3])-1-(int(fourth.Weekday())+6)%7)
		if year, _ := t.ISOWeek(); year != fourth.Year() {
			return d, "", fmt.Errorf("the year %s has no week %s", m[1], m[2])
		}
		return date{t.Year(), int(t.Month()), t.Day()}, m[4], nil
	}
	text = weekday.ReplaceAllString(text, "")
	if m := dayFirst.FindStringSubmatch(text); m != nil {
		return named(m[3], m[2], m[1], m[4])
	}
	if m := monthFirst.FindStringSubmatch(text); m != nil {
		return named(m[3], m[1], m[2], m[4])
	}
	if ambiguousDate.MatchString(text) {
		return d, "", fmt.Errorf("countries differ on the order of day, month and year in such a date; put the year first, in full, and %w", errSpelling)
	}
	return d, "", errSpelling
}

// named makes a date whose month is a number, or the start of an English name.
func named(year, month, day, rest string) (date, string, error) {
	d := date{whole(year), whole(month), whole(day)}
	if month[0] <= '9' {
		return d, rest, nil
	}
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), month) {
			d.month = int(m)
			return d, rest, nil
		}
	}
	return d, "", errSpelling
}

// parseClock returns the seconds since midnight UTC of what follows a date.
func parseClock(text string) (float64, error) {
	// After a date, "-06:00" is a zone to ISO 8601 and a time of day to many programs.
	if strings.HasPrefix(strings.TrimSpace(text), "-") {
		return 0, fmt.Errorf("what follows the date could be a time of day or a zone; %w", errSpelling)
	}
	text = strings.TrimLeft(text, "t_/,: ")
	m := extendedClock.FindStringSubmatch(text)
	if m == nil {
		m = basicClock.FindStringSubmatch(text)
	}
	if m == nil {
		if text != "" && text[0] >= '0' && text[0] <= '9' {
			return 0, errSpelling
		}
		offset, err := parseZone(text)
		return -offset, err
	}
	h, mins, s := whole(m[1]), whole(m[2]), whole(m[3])
	if m[5] != "" {
		if h < 1 || h > 12 {
			return 0, fmt.Errorf("there is no hour %d %s", h, m[5])
		}
		if h %= 12; m[5] == "pm" {
			h += 12
		}
	}
	seconds := float64(h*hour + mins*minute + s)
	if m[4] != "" {
		fraction, _ := strconv.ParseFloat("."+m[4][1:], 64) // it is all digits
		switch {
		case m[2] == "":
			fraction *= hour
		case m[3] == "":
			fraction *= minute
		}
		seconds += fraction
	}
	// 24:00 ends the day, and a leap second is number 60.
	if mins > 59 || s > 60 || h > 23 && seconds > day {
		return 0, errors.New("the day has no such time")
	}
	offset, err := parseZone(m[6])
	return seconds - offset, err
}

// parseZone returns the seconds by which a zone is ahead of UTC.
func parseZone(text string) (float64, error) {
	m := zoneOffset.FindStringSubmatch(text)
	// An offset needs its sign, unless it is zero.
	if m == nil || whole(m[2]) > 14 || whole(m[3]) > 59 || m[1] == "" && whole(m[2])+whole(m[3]) > 0 {
		return 0, fmt.Errorf("%.20q is not a zone; give Z, UTC or an offset such as -05:00", strings.ToUpper(text))
	}
	offset := float64(whole(m[2])*hour + whole(m[3])*minute)
	if m[1] == "-" {
		offset = -offset
	}
	return offset, nil
}

// whole reads digits that a pattern has matched. No digits are 0.
func whole(digits string) int {
	if digits == "" {
		return 0
	}
	n, _ := strconv.Atoi(digits)
	return n
}
