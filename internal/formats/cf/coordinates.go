package cf

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
)

// Stored is an array as its file has it. Its data are not needed.
type Stored struct {
	File dataio.File
	dataio.Array
}

// Describe returns what reading a variable at these indices would, without its data.
func Describe(file dataio.File, name string, at map[string]int) (Stored, error) {
	a, err := dataio.Describe(file, name)
	v := Stored{file, a}
	v.Dims, v.Shape, v.Coordinates = nil, nil, nil
	for d, dim := range a.Dims {
		i, picked := at[dim]
		if !picked {
			i, picked = at[path.Base(dim)]
		}
		if picked {
			v.Picked = append(v.Picked, formats.Pick{Dim: dim, Index: i, Coordinate: a.Coordinates[d]})
		} else {
			v.Dims, v.Shape, v.Coordinates = append(v.Dims, dim), append(v.Shape, a.Shape[d]), append(v.Coordinates, a.Coordinates[d])
		}
	}
	return v, err
}

// role says how the CF conventions, and files that ignore them, mark a coordinate.
type role struct {
	letter       string
	names, units []string
}

var (
	latitude = role{"",
		strings.Fields("lat latitude lats xlat xlat_m nav_lat lat2d clat latcell grid_center_lat geolat lat_rho"),
		strings.Fields("degrees_north degree_north degrees_n degree_n degreesn degreen degrees_south degree_south degrees_s degree_s")}
	longitude = role{"",
		strings.Fields("lon longitude lons xlong xlong_m nav_lon lon2d clon loncell grid_center_lon geolon lon_rho"),
		strings.Fields("degrees_east degree_east degrees_e degree_e degreese degreee degrees_west degree_west degrees_w degree_w")}
	northing = role{"y", strings.Fields("projection_y_coordinate grid_latitude y rlat yc lat latitude"), nil}
	easting  = role{"x", strings.Fields("projection_x_coordinate grid_longitude x rlon xc lon longitude"), nil}
	vertical = role{"z",
		strings.Fields("level levels lev ilev plev layer z height altitude depth pressure air_pressure pressure_level isobaric sigma " +
			"hybrid model_level_number bottom_top bottom_top_stag nvertlevels"),
		strings.Fields("level layer sigma_level")}
	member = role{"e", strings.Fields("member members ensemble ens realization realisation number"), nil}
	timing = role{"", strings.Fields("time times valid_time"), nil}
)

func (r role) named(name string) bool {
	return slices.Contains(r.names, strings.ToLower(path.Base(name)))
}

func (r role) marks(c dataio.Array) bool {
	return r.named(c.Name) || r.named(c.Attr("standard_name")) || slices.Contains(r.units, strings.ToLower(c.Attr("units"))) ||
		r.letter != "" && strings.EqualFold(c.Attr("axis"), r.letter) ||
		r.letter == "z" && (c.Attr("positive") != "" || c.Attr("formula_terms") != "" || units.Of(c.Attr("units")) == units.Pressure)
}

// attribute returns one that is text, or "".
func attribute(attrs []dataio.Attribute, name string) string {
	return dataio.Array{Attributes: attrs}.Attr(name)
}

// related is another variable of the file, at the indices that were picked of the array.
type related struct {
	Stored
	declared bool // the array names it as a coordinate, or it is that of a dimension
}

// find looks for a variable in the array's group, and then in those above it.
func (v Stored) find(name string) (related, bool) {
	at := map[string]int{}
	for _, pick := range v.Picked {
		at[pick.Dim] = pick.Index
	}
	for group := path.Dir(v.Name); name != ""; group = path.Dir(group) {
		if found, err := Describe(v.File, path.Join(group, name), at); err == nil {
			return related{Stored: found}, true
		}
		if group == "." || group == "/" {
			break
		}
	}
	return related{}, false
}

func (c related) at() map[string]int {
	at := map[string]int{}
	for _, pick := range c.Picked {
		at[pick.Dim] = pick.Index
	}
	return at
}

func (c related) isText() bool { return dataio.IsText(c.File, c.Name) }

// values returns nil for the zero value, which stands for no variable.
func (c related) values() ([]float64, error) {
	if c.File == nil {
		return nil, nil
	}
	a, err := c.File.Read(c.Name, c.at())
	if err != nil {
		return nil, fmt.Errorf("its coordinates: %w", err)
	}
	return a.Data, nil
}

// spans returns the dimensions along which an array varies. One that has a single dimension keeps it.
func (v Stored) spans() (dims []string) {
	for d, dim := range v.Dims {
		if v.Shape[d] > 1 || len(v.Dims) == 1 {
			dims = append(dims, dim)
		}
	}
	return dims
}

func (v Stored) length(dim string) int { return v.Shape[slices.Index(v.Dims, dim)] }

// coordinates returns those of the array: of its dimensions, then those that it names, and
// then any latitude, longitude or time that lies along its dimensions.
func (v Stored) coordinates() (all []related) {
	if v.Name == "" {
		return nil
	}
	names := slices.Clone(v.Coordinates)
	for _, pick := range v.Picked {
		names = append(names, pick.Coordinate)
	}
	names = append(names, strings.Fields(v.Attr("coordinates"))...)
	for k, name := range slices.Concat(names, v.File.Names()) {
		c, found := v.find(name)
		c.declared = k < len(names)
		switch {
		case !found || slices.ContainsFunc(all, func(other related) bool { return other.Name == c.Name }):
		case slices.ContainsFunc(c.Dims, func(dim string) bool { return !slices.Contains(v.Dims, dim) }):
		case c.declared, c.Name != v.Name && (timing.named(c.Name) || len(c.Dims) > 0 && (latitude.marks(c.Array) || longitude.marks(c.Array))):
			all = append(all, c)
		}
	}
	return all
}

// along returns the first numeric coordinate that lies along one dimension alone and is wanted.
func along(coordinates []related, dim string, wanted func(dataio.Array) bool) related {
	for _, c := range coordinates {
		if slices.Equal(c.Dims, []string{dim}) && wanted(c.Array) && !c.isText() {
			return c
		}
	}
	return related{}
}

// terms splits an attribute of the form "term: variable term: variable".
func terms(attribute string) map[string]string {
	found, words := map[string]string{}, strings.Fields(strings.ReplaceAll(attribute, ":", ": "))
	for k := 1; k < len(words); k++ {
		if term, ok := strings.CutSuffix(words[k-1], ":"); ok {
			found[strings.ToLower(term)] = words[k]
		}
	}
	return found
}
