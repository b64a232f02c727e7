package calendar

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// UnitSeconds returns the seconds in a unit of time of fixed length, such as "h" or "days".
func UnitSeconds(name string) (float64, bool) {
	switch strings.ToLower(strings.TrimSpace(name)) {
	case "ns", "nanosecond", "nanoseconds":
		return 1e-9, true
	case "us", "µs", "microsecond", "microseconds":
		return 1e-6, true
	case "ms", "msec", "msecs", "millisec", "millisecs", "millisecond", "milliseconds":
		return 1e-3, true
	case "s", "sec", "secs", "second", "seconds":
		return 1, true
	case "m", "min", "mins", "minute", "minutes":
		return minute, true
	case "h", "hr", "hrs", "hour", "hours":
		return hour, true
	case "d", "day", "days":
		return day, true
	case "w", "week", "weeks":
		return 7 * day, true
	}
	return 0, false
}

const amount = `(\d+(?:[.,]\d+)?|\.\d+)`

var (
	durationPart = regexp.MustCompile(`^` + amount + ` *([A-Za-zµ]+) *`)
	isoDuration  = regexp.MustCompile(strings.ReplaceAll(`^P(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?$`, "#", amount))
	isoMonths    = regexp.MustCompile(`^P[^T]*[YM]`)
)

// ParseDuration returns the seconds in a duration such as 6h, 10m, 1d, 1h30m, "90 minutes" or PT6H.
// It is never negative. Months and years are refused, since they have no fixed length.
func ParseDuration(text string) (float64, error) {
	rest := strings.TrimSpace(text)
	bad := fmt.Errorf("%.60q is not a duration, such as 30s, 10m, 6h, 1d or PT6H", text)
	uneven := fmt.Errorf("%.60q: months and years have no fixed length; give days (30d), or minutes as 10m or PT10M", text)
	if isoMonths.MatchString(strings.ToUpper(rest)) {
		return 0, uneven
	}
	seconds := 0.0
	if m := isoDuration.FindStringSubmatch(strings.ToUpper(rest)); m != nil && strings.Join(m[1:], "") != "" {
		for k, unit := range []float64{7 * day, day, hour, minute, 1} {
			seconds += unit * decimal(m[k+1])
		}
		rest = ""
	} else if rest == "" {
		return 0, bad
	}
	for rest != "" {
		m := durationPart.FindStringSubmatch(rest)
		if m == nil {
			return 0, bad
		}
		// To pandas and NumPy, a capital M is a month.
		switch strings.TrimSuffix(m[2], "s") {
		case "M", "MS", "mo", "month", "y", "Y", "yr", "year":
			return 0, uneven
		}
		unit, ok := UnitSeconds(m[2])
		if !ok {
			return 0, bad
		}
		seconds, rest = seconds+unit*decimal(m[1]), rest[len(m[0]):]
	}
	if seconds >= farthest {
		return 0, fmt.Errorf("%.60q is too long a duration", text)
	}
	return seconds, nil
}

func decimal(digits string) float64 {
	x, _ := strconv.ParseFloat(strings.Replace(digits, ",", ".", 1), 64) // no digits are 0
	return x
}

// FormatDuration writes seconds in the largest unit that makes them whole.
func FormatDuration(seconds float64) string {
	for _, name := range []string{"d", "h", "m"} {
		if unit, _ := UnitSeconds(name); seconds != 0 && math.Mod(seconds, unit) == 0 {
			return strconv.FormatFloat(seconds/unit, 'f', -1, 64) + name
		}
	}
	return strconv.FormatFloat(seconds, 'f', -1, 64) + "s"
}
