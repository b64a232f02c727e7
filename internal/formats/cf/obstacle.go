package cf

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/formats"
	"github.com/trustvar/trustvar/internal/formats/dataio"
	"github.com/trustvar/trustvar/internal/formats/units"
)

// Obstacle says why the array has no positions on the Earth. claimed reports whether its file declares some.
func (v Stored) Obstacle() (why string, claimed bool) {
	finders := []func() string{v.brokenCoordinates, v.otherConvention}
	if len(v.spans()) > 1 { // a list may well share a file with a map
		finders = append(finders, v.partialCoordinates, v.unusedMapping)
	}
	for _, find := range finders {
		if why := find(); why != "" {
			return why, true
		}
	}
	return fmt.Sprintf("the file has neither latitudes and longitudes along its dimensions (%s), nor a grid_mapping", formats.List(v.Dims)), false
}

// positionName matches what models call their latitudes and longitudes. NEMO's are gphit and glamt.
var positionName = regexp.MustCompile(`(?i)lat|lon|^gphi|^glam|^[xy]c$`)

// brokenCoordinates looks for positions that the array names, but cannot have.
func (v Stored) brokenCoordinates() string {
	var absent []string
	for name := range strings.FieldsSeq(v.Attr("coordinates")) {
		c, found := v.find(name)
		switch {
		case !found && positionName.MatchString(path.Base(name)):
			absent = append(absent, name)
		case found && isPosition(c.Array) && v.shared(c) < len(c.spans()) && len(v.spans()) > 1:
			return v.misplaced(c)
		}
	}
	if absent == nil {
		return ""
	}
	return fmt.Sprintf("its attribute \"coordinates\" names %s, which the file lacks", formats.List(absent))
}

func isPosition(c dataio.Array) bool { return latitude.marks(c) || longitude.marks(c) }

// shared counts the dimensions along which both arrays vary.
func (v Stored) shared(c related) int {
	return len(slices.DeleteFunc(c.spans(), func(dim string) bool { return !slices.Contains(v.spans(), dim) }))
}

func (v Stored) misplaced(c related) string {
	return fmt.Sprintf("the positions %s lie along (%s), but it lies along (%s)", formats.Quote(c.Name), formats.List(c.Dims), formats.List(v.Dims))
}

// otherConvention looks for the marks of meshes whose positions lie elsewhere.
func (v Stored) otherConvention() string {
	const cure = `; add its latitudes and longitudes to the file, and name them in its attribute "coordinates"`
	for _, name := range []string{"mesh", "CDI_grid_type", "grid_type"} { // of UGRID, and of CDO now and formerly
		if kind := v.Attr(name); kind != "" && kind != "generic" {
			return fmt.Sprintf("its %s is %s, which does not say where its points are", name, formats.Quote(kind)) + cure
		}
	}
	for _, c := range v.coordinates() {
		if dims := c.Attr("compress"); dims != "" {
			return fmt.Sprintf("it is compressed by gathering from (%s), which is not read; expand it to that grid", formats.List(strings.Fields(dims)))
		}
	}
	return ""
}

// partialCoordinates looks for coordinates of a map that do not add up to positions.
func (v Stored) partialCoordinates() string {
	discrete := attribute(dataio.Attributes(v.File), "featureType") != ""
	var angles, planes []related
	for _, c := range v.coordinates() {
		name, spans := c.Attr("standard_name"), v.shared(c)
		switch {
		case spans == 0 || c.isText():
		case isMapAxis(name):
			return fmt.Sprintf("its coordinate %s is a %s, but it has neither a grid_mapping nor latitudes and longitudes", formats.Quote(c.Name), name)
		case isPosition(c.Array) && spans > 1:
			return fmt.Sprintf("its positions %s lie along (%s), and need both latitudes and longitudes along the same two dimensions", formats.Quote(c.Name), formats.List(c.Dims))
		case discrete:
		case spans > 1:
			planes = append(planes, c)
		case isPosition(c.Array) || units.Of(c.Attr("units")) == units.Angle || slices.Contains([]string{"rlat", "rlon"}, path.Base(c.Name)):
			angles = append(angles, c)
		}
	}
	switch {
	case len(angles) > 1 && slices.Equal(angles[0].spans(), angles[1].spans()):
		return fmt.Sprintf("%s lie along one of its dimensions, but it does not name them as its latitude and longitude in its attribute \"coordinates\"", formats.List(namesOf(angles)))
	case len(angles) > 1 || len(planes) > 1:
		return fmt.Sprintf("its coordinates %s are not a latitude and a longitude; if they are meant to be, give them the units degrees_north and degrees_east", formats.List(namesOf(slices.Concat(angles, planes))))
	case len(angles) == 1 && slices.ContainsFunc(v.spans(), func(dim string) bool {
		return (latitude.named(dim) || longitude.named(dim)) && !slices.Contains(angles[0].Dims, dim)
	}):
		return fmt.Sprintf("it lies along (%s), but only %s has coordinates", formats.List(v.Dims), formats.Quote(angles[0].Name))
	}
	return ""
}

// projectionAttributes are how WRF, the I/O API, GDAL and others declare a map outside CF.
var projectionAttributes = strings.Fields("map_proj gdtyp proj4 proj4string proj4_params proj_params pyproj_srs crs crs_wkt spatial_ref esri_pe_string projection geotransform")

// unusedMapping looks for a map, or for positions, that the array has not been placed by.
func (v Stored) unusedMapping() string {
	if name := v.Attr("grid_mapping"); name != "" {
		return fmt.Sprintf("it has the grid_mapping %s, but that is not a projection in the file, and there are no latitudes and longitudes along (%s)", formats.Quote(name), formats.List(v.Dims))
	}
	for _, name := range v.File.Names() {
		switch c, _ := v.find(name); {
		case c.Name == v.Name:
		case c.Attr("grid_mapping_name") != "" && slices.ContainsFunc(v.Dims, northing.named):
			return fmt.Sprintf("the file has the grid mapping %s, but the array does not name it in an attribute \"grid_mapping\"", formats.Quote(name))
		case isPosition(c.Array) && v.shared(c) > 1:
			return v.misplaced(c)
		}
	}
	for _, a := range slices.Concat(v.Attributes, dataio.Attributes(v.File)) {
		if cartesian := a.Value == int32(0); !cartesian && slices.Contains(projectionAttributes, strings.ToLower(a.Name)) {
			return fmt.Sprintf("the attribute %s declares a map, but the file has neither a grid_mapping nor latitudes and longitudes along (%s)", formats.Quote(a.Name), formats.List(v.Dims))
		}
	}
	return ""
}
