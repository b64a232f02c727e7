package cf

import (
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats/calendar"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// Times are those at which an array is valid.
type Times struct {
	Calendar calendar.Calendar
	Values   []float64
	Dims     []string // along which they vary
	shape    []int

	source related // the coordinate that gives them; zero if they are the sum of two
}

// String lists the times for a message.
func (t *Times) String() string {
	return list(len(t.Values), func(i int) string { return t.Calendar.Format(t.Values[i]) })
}

// list joins n items, without the middle ones if there are many.
func list(n int, item func(i int) string) string {
	const head, tail = 40, 3
	var items []string
	for i := 0; i < n; i++ {
		if i == head && n > head+tail {
			items, i = append(items, fmt.Sprintf("… (%d in all)", n)), n-tail
		}
		items = append(items, item(i))
	}
	return strings.Join(items, ", ")
}

// absoluteDays are the units in which CDO and ICON write a date as a number.
const absoluteDays = "day as %Y%m%d.%f"

func isReference(c dataio.Array) bool { return c.Attr("standard_name") == "forecast_reference_time" }
func isPeriod(c dataio.Array) bool    { return c.Attr("standard_name") == "forecast_period" }

// times returns nil unless the coordinate can be read as times.
func (c related) times() (*Times, error) {
	t := &Times{source: c}
	for d, dim := range c.Dims {
		if c.Shape[d] > 1 {
			t.Dims, t.shape = append(t.Dims, dim), append(t.shape, c.Shape[d])
		}
	}
	var err error
	var texts dataio.Text
	u, unreadable := calendar.ParseUnits(c.Attr("units"), c.Attr("calendar"))
	switch {
	case timing.named(c.Name) && c.isText():
		texts, err = dataio.ReadText(c.File, c.Name, c.at())
		for _, text := range texts.Values {
			t.Values = append(t.Values, t.parse(text))
		}
	case c.isText():
	case c.Attr("units") == absoluteDays:
		t.Calendar, _ = calendar.Named(c.Attr("calendar"))
		err = t.decode(func(x float64) float64 {
			day, fraction := math.Modf(x)
			return t.parse(fmt.Sprintf("%04d-%02d-%02d", int(day)/10000, int(day)/100%100, int(day)%100)) + math.Round(fraction*86400)
		})
	case unreadable == nil:
		t.Calendar = u.Calendar
		err = t.decode(u.Time)
	}
	if err != nil || len(t.Values) == 0 || slices.ContainsFunc(t.Values, math.IsNaN) {
		return nil, err
	}
	return t, nil
}

func (t *Times) parse(text string) float64 {
	if instant, err := t.Calendar.Parse(text); err == nil {
		return instant
	}
	return math.NaN()
}

func (t *Times) decode(instant func(float64) float64) error {
	values, err := t.source.values()
	for _, x := range values {
		t.Values = append(t.Values, instant(x))
	}
	return err
}

// Times returns those at which the array is valid, or nil if its file does not say. Those of
// a forecast are its reference times plus its periods, unless the file has done the sum.
func (v Stored) Times() (*Times, error) {
	coordinates := v.coordinates()
	var valid, reference *Times
	for _, c := range coordinates {
		t, err := c.times()
		switch {
		case err != nil:
			return nil, err
		case t == nil:
		case isReference(c.Array):
			reference = t
		case valid == nil || len(t.Values) > len(valid.Values) || len(t.Values) == len(valid.Values) && path.Base(c.Name) == "valid_time":
			valid = t
		}
	}
	if valid != nil || reference == nil {
		return valid, nil
	}
	if k := slices.IndexFunc(coordinates, func(c related) bool { return isPeriod(c.Array) }); k >= 0 {
		return reference.after(coordinates[k])
	}
	return reference, nil
}

// after adds the periods of a forecast, which lie along the same dimensions or along others.
func (t *Times) after(periods related) (*Times, error) {
	unit, known := calendar.UnitSeconds(periods.Attr("units"))
	values, err := periods.values()
	if err != nil || !known {
		return nil, err
	}
	sum := &Times{Calendar: t.Calendar, Dims: t.Dims, shape: t.shape}
	together := len(values) > 1 && slices.Equal(periods.spans(), t.Dims)
	if !together && len(values) > 1 {
		for _, dim := range periods.spans() {
			sum.Dims, sum.shape = append(sum.Dims, dim), append(sum.shape, periods.length(dim))
		}
	}
	for i, start := range t.Values {
		for k, period := range values {
			if !together || i == k {
				sum.Values = append(sum.Values, start+unit*period)
			}
		}
	}
	return sum, nil
}

// Pick adds to at the indices of time i.
func (t *Times) Pick(at map[string]int, i int) { pick(at, t.Dims, t.shape, i) }

func pick(at map[string]int, dims []string, shape []int, i int) {
	for d, dim := range dims {
		at[dim] = i / stride(shape, d) % shape[d]
	}
}

// Time is the one at which a field is valid.
type Time struct {
	Calendar calendar.Calendar
	Instant  float64

	axis carried // the file's coordinate, if its units can express any other time
}
