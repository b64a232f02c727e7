package cf

import (
	"fmt"
	"math"
	"path"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// horizontal finds the rows and columns of y, if the file marks any. It returns the names
// of the coordinates that it used.
func (v Stored) horizontal(y *Layout, coordinates []related, r Reading) (used []string, err error) {
	mapping := v.mapping()
	var lats, lons []related
	for _, c := range coordinates {
		if mapping.isTrue(latitude, c) {
			lats = append(lats, c)
		} else if mapping.isTrue(longitude, c) {
			lons = append(lons, c)
		}
	}
	if r.AxesOnly {
		return v.onNamedDimensions(y, slices.DeleteFunc(lats, v.isAuxiliary), slices.DeleteFunc(lons, v.isAuxiliary))
	}
	planar := func(lat, lon related) bool {
		return len(lat.spans()) == 2 && len(lon.spans()) == 2 && lat.shared(lon) == 2
	}
	single := func(lat, lon related) bool { return len(lat.spans()) == 1 && len(lon.spans()) == 1 }
	crossed := func(lat, lon related) bool { return single(lat, lon) && lat.spans()[0] != lon.spans()[0] }
	scattered := func(lat, lon related) bool {
		discrete := attribute(dataio.Attributes(v.File), "featureType") != ""
		return single(lat, lon) && !crossed(lat, lon) && v.length(lat.spans()[0]) > 1 &&
			(r.Scatter == IfPlaced || r.Scatter == IfDeclared && lat.declared && lon.declared && !discrete)
	}
	for _, kind := range []struct {
		fits func(lat, lon related) bool
		read func(y *Layout, lat, lon related) error
	}{
		{func(lat, lon related) bool { return lat.declared && planar(lat, lon) }, v.onPoints},
		{crossed, v.onAxes},
		{planar, v.onPoints},
		{scattered, v.onPoints},
	} {
		var pairs [][2]related
		for _, lat := range lats {
			for _, lon := range lons {
				if kind.fits(lat, lon) {
					pairs = append(pairs, [2]related{lat, lon})
				}
			}
		}
		if pairs == nil {
			continue
		}
		lat, lon := pairs[0][0], pairs[0][1]
		if len(pairs) > 1 && !lat.declared && (!latitude.named(lat.Name) || !longitude.named(lon.Name)) {
			return nil, fmt.Errorf("its positions could be any of %s; name the right ones in its attribute \"coordinates\"", formats.List(namesOf(slices.Concat(lats, lons))))
		}
		return []string{lat.Name, lon.Name}, kind.read(y, lat, lon)
	}
	if mapping.projects() {
		return nil, v.onMap(y, mapping, coordinates)
	}
	if used, err = v.onNamedDimensions(y, lats, lons); y.Lon.Offsets == nil {
		v.onDimensionsOf(y, r.Like)
	}
	return used, err
}

// isAuxiliary reports whether a coordinate is neither that of a dimension, nor has one of the plainest names.
func (v Stored) isAuxiliary(c related) bool {
	name := strings.ToLower(path.Base(c.Name))
	return !slices.Contains(v.Coordinates, c.Name) && !slices.Contains([]string{"lat", "latitude", "lon", "longitude"}, name)
}

func namesOf(coordinates []related) (names []string) {
	for _, c := range coordinates {
		names = append(names, c.Name)
	}
	return names
}

// degrees reads an angle.
func (c related) degrees() ([]float64, error) {
	values, err := c.values()
	// Single precision rounds π/2 up.
	if conversion, differ := units.Between(c.Attr("units"), "degrees"); differ {
		values = slices.Clone(values)
		for i, x := range values {
			if values[i] = conversion.Apply(x); float32(math.Abs(x)) == math.Pi/2 && conversion.Scale() > 1 {
				values[i] = math.Copysign(90, x)
			}
		}
	}
	return values, err
}

func (v Stored) onAxes(y *Layout, lat, lon related) (err error) {
	y.Lat, y.Lon = v.axis(lat.spans()[0]), v.axis(lon.spans()[0])
	if y.Lat.Values, err = lat.degrees(); err == nil {
		y.Lon.Values, err = lon.degrees()
	}
	y.orderLongitudes()
	return err
}

// orderLongitudes reorders longitudes that do not run one way round the globe, such as 0, 5, 350 and 355.
func (y *Layout) orderLongitudes() {
	if len(y.Lon.Values) == 0 || globe.ValidateAxes(nil, y.Lon.Values) == nil {
		return
	}
	sorted := y.Lon
	sorted.Values, sorted.Offsets = nil, nil
	for _, j := range globe.OrderLongitudes(y.Lon.Values) {
		sorted.Values, sorted.Offsets = append(sorted.Values, y.Lon.Values[j]), append(sorted.Offsets, y.Lon.Offsets[j])
	}
	if globe.ValidateAxes(nil, sorted.Values) == nil {
		y.Lon = sorted
	}
}

// onPoints takes a position for each point, along one dimension or two.
func (v Stored) onPoints(y *Layout, latitudes, longitudes related) error {
	lat, err := latitudes.degrees()
	if err != nil {
		return err
	}
	lon, err := longitudes.degrees()
	if err != nil {
		return err
	}
	dims := latitudes.spans()
	if slices.Min(lat) == slices.Max(lat) && slices.Min(lon) == slices.Max(lon) {
		if len(dims) == 1 { // a record of one station
			return nil
		}
		return fmt.Errorf("its coordinates %s and %s put every point at the same place; give the key grid, or positions under background",
			formats.Quote(latitudes.Name), formats.Quote(longitudes.Name))
	}
	if dims[0] != longitudes.spans()[0] {
		lon = transposed(lon, v.length(dims[0]))
	}
	if len(dims) == 2 {
		lat = slices.Clone(lat)
		for _, i := range globe.StandIns(lat, lon, v.length(dims[1])) {
			lat[i] = math.NaN()
		}
	}
	lat, lon, y.unplaced = placeAll(lat, lon)
	if len(dims) == 1 {
		y.Lat.Offsets, y.Lon = []int{0}, v.axis(dims[0])
		y.Mesh, err = globe.Unstructured(lat, lon, y.unplaced...)
	} else if y.Lat, y.Lon = v.axis(dims[0]), v.axis(dims[1]); y.unplaced != nil || !y.separate(lat, lon) {
		y.Mesh, err = globe.Curvilinear(lat, lon, len(y.Lon.Offsets), y.unplaced...)
	}
	if err != nil {
		return fmt.Errorf("its coordinates %s and %s: %w", formats.Quote(latitudes.Name), formats.Quote(longitudes.Name), err)
	}
	return nil
}

// transposed returns the transpose of a matrix that is stored by row.
func transposed(values []float64, columns int) []float64 {
	t, rows := make([]float64, len(values)), len(values)/columns
	for i, x := range values {
		t[i%columns*rows+i/columns] = x
	}
	return t
}

// placeAll puts each point that has no position, as on land in some ocean models, at the last that has one.
func placeAll(lat, lon []float64) (_, _ []float64, unplaced []int) {
	last := -1
	for i := range lat {
		if math.IsNaN(lat[i] + lon[i]) {
			unplaced = append(unplaced, i)
		} else if last < 0 {
			last = i
		}
	}
	if unplaced == nil || last < 0 {
		return lat, lon, nil
	}
	lat, lon = slices.Clone(lat), slices.Clone(lon)
	for _, i := range unplaced {
		from := max(i-1, last)
		lat[i], lon[i] = lat[from], lon[from]
	}
	return lat, lon, unplaced
}

// separate gives y axes of latitude and longitude, if its two-dimensional positions only repeat such axes.
func (y *Layout) separate(lat, lon []float64) bool {
	columns := len(y.Lon.Offsets)
	byRow := func(values []float64) (axis []float64) {
		for row := range slices.Chunk(values, columns) {
			if slices.Min(row) != slices.Max(row) {
				return nil
			}
			axis = append(axis, row[0])
		}
		return axis
	}
	byColumn := func(values []float64) []float64 {
		if !slices.Equal(values[columns:], values[:len(values)-columns]) {
			return nil
		}
		return slices.Clone(values[:columns])
	}
	axes := *y
	if axes.Lat.Values, axes.Lon.Values = byRow(lat), byColumn(lon); axes.Lat.Values == nil {
		axes.Lat, axes.Lon = y.Lon, y.Lat
		axes.Lat.Values, axes.Lon.Values = byColumn(lat), byRow(lon)
	}
	axes.orderLongitudes()
	if grid, ok := axes.Grid(); !ok || grid.Validate() != nil {
		return false
	}
	*y = axes
	return true
}

// onNamedDimensions takes an array that lacks one coordinate or both, but whose dimensions
// say which is which. Only a grid from elsewhere can place it.
func (v Stored) onNamedDimensions(y *Layout, lats, lons []related) (used []string, err error) {
	axis := func(r role, known []related) (a Axis) {
		for _, dim := range v.Dims {
			if c := along(known, dim, r.marks); c.File != nil && err == nil {
				a, used = v.axis(dim), append(used, c.Name)
				a.Values, err = c.degrees()
				return a
			}
		}
		if d := slices.IndexFunc(v.Dims, r.named); d >= 0 {
			a = v.axis(v.Dims[d])
		}
		return a
	}
	if lat, lon := axis(latitude, lats), axis(longitude, lons); lat.Offsets != nil && lon.Offsets != nil && lat.dim != lon.dim {
		y.Lat, y.Lon = lat, lon
	}
	return used, err
}

// onDimensionsOf takes an array without coordinates that has the horizontal dimensions of another field.
func (v Stored) onDimensionsOf(y, other *Layout) {
	if other == nil {
		return
	}
	axis := func(theirs Axis) Axis {
		for d, dim := range v.Dims {
			if path.Base(dim) == path.Base(theirs.dim) && v.Shape[d] == len(theirs.Offsets) {
				return v.axis(dim)
			}
		}
		return Axis{}
	}
	if rows, columns := axis(other.Lat), axis(other.Lon); rows.Offsets != nil && columns.Offsets != nil {
		y.Lat, y.Lon, y.Borrowed = rows, columns, true
	}
}
