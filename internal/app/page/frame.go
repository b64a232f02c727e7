package page

import (
	"math"
	"slices"
	"sort"

	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// frame is the part of the globe that a map shows, in an equirectangular projection.
type frame struct {
	x, y       axis // x may pass 180°, so that it always ascends
	rows, cols line
}

// line is a grid's axis in ascending order, and where each value is in the grid.
type line struct {
	at    []float64
	index []int
}

func newLine(values []float64) line {
	l := line{at: slices.Clone(values)}
	for i := range values {
		l.index = append(l.index, i)
	}
	if values[0] > values[len(values)-1] {
		slices.Reverse(l.at)
		slices.Reverse(l.index)
	}
	return l
}

// span is a place between two grid points, with the weight of the second.
type span struct {
	first, second int
	weight        float64
}

// sample returns the spans of n pixels that cover the line.
func (l line) sample(n int) []span {
	spans := make([]span, n)
	last := len(l.at) - 1
	if last == 0 {
		return spans
	}
	for k := range spans {
		v := l.at[0] + (float64(k)+0.5)/float64(n)*(l.at[last]-l.at[0])
		i := min(max(sort.SearchFloat64s(l.at, v), 1), last)
		spans[k] = span{l.index[i-1], l.index[i], (v - l.at[i-1]) / (l.at[i] - l.at[i-1])}
	}
	return spans
}

// gridFrame is the frame of a valid grid.
func gridFrame(lat, lon []float64) frame {
	unwrapped := slices.Clone(lon)
	for j := 1; j < len(lon); j++ {
		unwrapped[j] = unwrapped[j-1] + math.Remainder(lon[j]-lon[j-1], 360)
	}
	f := frame{rows: newLine(lat), cols: newLine(unwrapped)}
	if at, n := f.cols.at, len(lon); n > 1 {
		if gap := at[0] + 360 - at[n-1]; gap > 0 && globe.Closes(gap, at[1]-at[0], at[n-1]-at[n-2]) {
			f.cols = line{append(at, at[0]+360), append(f.cols.index, f.cols.index[0])}
		}
	}
	f.x = degreeAxis(f.cols.at[0], slices.Max(f.cols.at), 0, longitude)
	f.y = degreeAxis(f.rows.at[0], slices.Max(f.rows.at), 0, latitude)
	return f
}

// stationFrame is the narrowest frame round some stations.
func stationFrame(stations []Station) frame {
	var lat, lon []float64
	for _, s := range stations {
		if math.Abs(s.Lat) <= 90 && numeric.Finite(s.Lon) {
			lat, lon = append(lat, s.Lat), append(lon, eastOf(0, s.Lon))
		}
	}
	if lat == nil {
		lat, lon = []float64{0}, []float64{0}
	}
	west, east := narrowest(lon)
	if east-west > 300 {
		return frame{x: degreeAxis(-180, 180, 0, longitude), y: degreeAxis(-90, 90, 0, latitude)}
	}
	return frame{x: degreeAxis(west, east, 0.04, longitude), y: degreeAxis(slices.Min(lat), slices.Max(lat), 0.04, latitude)}
}

// narrowest returns the least range that holds some longitudes of one turn, which it sorts.
func narrowest(lon []float64) (west, east float64) {
	slices.Sort(lon)
	west, east = lon[0], lon[len(lon)-1]
	for i := 1; i < len(lon); i++ {
		if lon[i-1]+360-lon[i] < east-west {
			west, east = lon[i], lon[i-1]+360
		}
	}
	return west, east
}

// eastOf returns the same longitude within the turn that starts at west.
func eastOf(west, lon float64) float64 { return lon - 360*math.Floor((lon-west)/360+1e-12) }

// locate returns the place of a station, and whether it is in the frame.
func (f *frame) locate(s Station) (p point, ok bool) {
	const slack = 1e-9
	lon := eastOf(f.x.lo, s.Lon)
	return point{x: f.x.place(lon), y: f.y.place(s.Lat)}, lon <= f.x.hi+slack && s.Lat >= f.y.lo-slack && s.Lat <= f.y.hi+slack
}

// aspect keeps shapes true at the middle latitude, unless the map would be a sliver.
func (f *frame) aspect() float64 {
	shrink := max(math.Cos((f.y.lo+f.y.hi)/2*math.Pi/180), 0.2)
	return min(max(shrink*(f.x.hi-f.x.lo)/(f.y.hi-f.y.lo), 0.4), 5)
}

func degreeAxis(lo, hi, margin float64, label func(v, step float64) string) axis {
	pad := margin * (hi - lo)
	if hi-lo < 1e-7 {
		pad = 0.5
	}
	a := axis{lo: lo - pad, hi: hi + pad}
	step := roundStep((a.hi - a.lo) / 6)
	if rough := (a.hi - a.lo) / 6; rough > 20 {
		step = 30 * math.Ceil(rough/30-1e-9)
	}
	a.tickEvery(step, func(v float64) string { return label(v, min(step, 1)) })
	return a
}

func latitude(v, step float64) string {
	if math.Abs(v) > 90 {
		return ""
	}
	return degrees(v, step, "N", "S")
}

func longitude(v, step float64) string { return degrees(math.Remainder(v, 360), step, "E", "W") }

func degrees(v, step float64, positive, negative string) string {
	switch {
	case math.Abs(v) < step/2:
		return "0°"
	case math.Abs(v) > 180-step/2:
		return "180°"
	case v < 0:
		return multiple(-v, step) + "°" + negative
	}
	return multiple(v, step) + "°" + positive
}
