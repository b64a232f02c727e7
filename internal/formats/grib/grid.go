package grib

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/grib/eccodes"
	"github.com/trustvar/trustvar/internal/formats/internal/isolate"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

const (
	firstLatitude  = "latitudeOfFirstGridPointInDegrees"
	firstLongitude = "longitudeOfFirstGridPointInDegrees"
	lastLatitude   = "latitudeOfLastGridPointInDegrees"
	lastLongitude  = "longitudeOfLastGridPointInDegrees"
)

// gridKeys are those that define a grid, beside its type.
var gridKeys = append(strings.Fields(`numberOfDataPoints Ni Nj N scanningMode DxInMetres DyInMetres DiInMetres DjInMetres
	LaDInDegrees LoVInDegrees Latin1InDegrees Latin2InDegrees orientationOfTheGridInDegrees southPoleOnProjectionPlane
	latitudeOfSouthernPoleInDegrees longitudeOfSouthernPoleInDegrees angleOfRotationInDegrees
	standardParallelInDegrees centralLongitudeInDegrees numberOfGridInReference
	earthIsOblate radius earthMajorAxisInMetres earthMinorAxisInMetres`), firstLatitude, firstLongitude, lastLatitude, lastLongitude)

func gridIdentity(h eccodes.Header) string {
	values := make([]float64, len(gridKeys))
	for i, key := range gridKeys {
		values[i] = h.Numbers[key]
	}
	return fmt.Sprint(h.Texts["gridType"], values)
}

// The bits of the scanning mode, from flag table 3.4.
const (
	westward    = 0x80
	northward   = 0x40
	byColumns   = 0x20
	alternating = 0x10
	staggered   = 0x0f
)

// grid is where the points of some fields are. Their values are presented in rows, which
// start at the message's first point. Positions on the common grids are worked out here,
// since ecCodes gives those of projected grids for one scanning mode only.
type grid struct {
	number   int    // in the file, from 1
	sample   *field // one that lies on it
	scanning int
	shape    []int // rows and columns, or the number of points
	err      error // why its fields cannot be read

	y, x    []float64           // of the rows and columns; nil if ecCodes places the points
	mapping []formats.Attribute // CF's; nil if y and x are latitudes and longitudes
	locate  globe.Inverse       // goes with the mapping
	rotated bool

	// The names that it has in a dataset.
	dims, auxiliary []string
	mappingName     string
}

func newGrid(f *field, number int) *grid {
	n := f.Numbers
	g := &grid{number: number, sample: f, scanning: int(n["scanningMode"]), shape: []int{int(n["numberOfDataPoints"])}}
	if n["edition"] == 1 {
		g.scanning &= westward | northward | byColumns // the other bits are reserved
	}
	if n["Ni"]*n["Nj"] == n["numberOfDataPoints"] {
		g.shape = []int{int(n["Nj"]), int(n["Ni"])}
	}
	if g.err = g.define(f.Texts["gridType"], n); g.err != nil {
		g.y, g.x, g.mapping = nil, nil, nil
	}
	return g
}

// longestAxis is more than any real grid has, and keeps a damaged header from taking all the memory.
const longestAxis = 1 << 20

func (g *grid) define(kind string, n map[string]float64) error {
	const regrid = "interpolate it to a regular grid, as with `cdo remapbil,r360x180 IN OUT`"
	simple := slices.Contains([]string{"regular_ll", "regular_gg", "rotated_ll", "rotated_gg", "lambert", "polar_stereographic", "mercator"}, kind)
	switch {
	case strings.HasSuffix(kind, "sh") || strings.HasSuffix(kind, "_bf"):
		return errors.New("it holds spectral coefficients, not values at points; transform it with `cdo sp2gp IN OUT`")
	case kind == "" || g.shape[0] < 1:
		return errors.New("its message does not define a grid that ecCodes knows; if it is one of NCEP's numbered grids, add the definition with NCEP's `copygb`")
	case g.scanning&staggered != 0 || !simple && g.scanning&^northward != 0:
		return fmt.Errorf("the scanning mode %d is not supported on a grid of type %s; %s", g.scanning, kind, regrid)
	case n["angleOfRotationInDegrees"] != 0 || kind == "mercator" && n["orientationOfTheGridInDegrees"] != 0:
		return errors.New("its grid is turned by an angle, which is not supported; " + regrid)
	case !simple && (strings.Contains(kind, "rotated") || strings.Contains(kind, "stretched")):
		return fmt.Errorf("a grid of type %s is not supported; %s", kind, regrid)
	case !simple:
		return nil
	case len(g.shape) != 2 || max(n["Ni"], n["Nj"], n["N"]) > longestAxis:
		return fmt.Errorf("its grid of %g by %g does not fit its %d points; %s", n["Ni"], n["Nj"], int(n["numberOfDataPoints"]), isolate.Damaged)
	case strings.Contains(kind, "_ll") || strings.Contains(kind, "_gg"):
		return g.defineSpherical(kind, n)
	}
	return g.defineProjected(kind, n)
}

// direction returns 1 if a bit of the scanning mode is set, and else -1.
func (g *grid) direction(bit int) float64 {
	if g.scanning&bit != 0 {
		return 1
	}
	return -1
}

// defineSpherical spaces the points between the first and the last, whose positions are
// more precise than the increment.
func (g *grid) defineSpherical(kind string, n map[string]float64) error {
	rows, columns := g.shape[0], g.shape[1]
	rise := n[lastLatitude] - n[firstLatitude]
	if rows > 1 && rise*g.direction(northward) <= 0 {
		return fmt.Errorf("its latitudes run from %g to %g, against its scanning mode; correct the key jScansPositively", n[firstLatitude], n[lastLatitude])
	}
	g.y = spaced(n[firstLatitude], rise/float64(max(rows-1, 1)), rows)
	if strings.HasSuffix(kind, "_gg") {
		if err := g.makeGaussian(int(n["N"])); err != nil {
			return err
		}
	}
	east, first := -g.direction(westward), n[firstLongitude]
	span := east * (n[lastLongitude] - first)
	if span <= 0 && columns > 1 {
		span += 360
	}
	if max(first, first+east*span) > 360 {
		first -= 360
	}
	g.x = spaced(first, east*span/float64(max(columns-1, 1)), columns)
	if g.rotated = strings.HasPrefix(kind, "rotated"); g.rotated {
		g.mapping, g.locate = rotation(n["latitudeOfSouthernPoleInDegrees"], n["longitudeOfSouthernPoleInDegrees"])
	}
	return nil
}

// makeGaussian moves the rows to the Gaussian latitudes, of which there are n in each hemisphere.
func (g *grid) makeGaussian(n int) error {
	latitude := func(k int) float64 { // counted from the north
		sine, _ := quad.Legendre{}.FixedLocationSingle(2*n, k, -1, 1)
		return math.Copysign(math.Asin(sine)/degree, float64(n-k)-0.5)
	}
	for j, y := range g.y {
		// They are evenly spaced to within a small part of the spacing.
		place := (90-y)/180*(float64(2*n)+0.5) - 0.75
		k := int(math.Round(place))
		if k < 0 || k >= 2*n || math.Abs(place-float64(k)) > 0.25 {
			return fmt.Errorf("its latitudes are not those of the Gaussian grid N%d; %s", n, isolate.Damaged)
		}
		g.y[j] = latitude(k)
	}
	return nil
}

func spaced(first, step float64, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = first + float64(i)*step
	}
	return x
}

// intoRows reorders a field's values from the order in which they were scanned.
func (g *grid) intoRows(values []float64) {
	if g.scanning&(byColumns|alternating) == 0 {
		return
	}
	rows, columns := g.shape[0], g.shape[1]
	line := columns
	if g.scanning&byColumns != 0 {
		line = rows
	}
	for start := line; g.scanning&alternating != 0 && start < len(values); start += 2 * line {
		slices.Reverse(values[start:][:line])
	}
	if g.scanning&byColumns != 0 {
		for k, x := range slices.Clone(values) {
			values[k%rows*columns+k/rows] = x
		}
	}
}
