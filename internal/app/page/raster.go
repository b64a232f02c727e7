package page

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// Raster is a latitude–longitude grid that covers a mesh, to which its fields are interpolated for drawing.
type Raster struct {
	mesh     *globe.Mesh
	lat, lon []float64
	stencils func() []globe.Stencil
}

// NewRaster returns one that the maps of a mesh can share.
func NewRaster(m *globe.Mesh) *Raster {
	south, north, west, east := cover(m)
	// There are enough nodes to show each cell and the mesh's outline, up to what a map can show.
	nodes := min(max(16*float64(m.Len()), 10_000), 120_000)
	if m.Scattered() {
		nodes = min(nodes, 50_000) // each costs a search among neighbours
	}
	f := frame{x: axis{lo: west, hi: east}, y: axis{lo: south, hi: north}}
	columns := math.Sqrt(nodes * f.aspect())
	r := &Raster{mesh: m, lat: floats.Span(make([]float64, int(nodes/columns)), south, north), lon: floats.Span(make([]float64, int(columns)), west, east)}
	r.lat[len(r.lat)-1] = north
	r.stencils = sync.OnceValue(func() (stencils []globe.Stencil) {
		for _, lat := range r.lat {
			for _, lon := range r.lon {
				stencils = append(stencils, m.Locate(lat, math.Remainder(lon, 360)))
			}
		}
		return stencils
	})
	return r
}

// cover returns the narrowest range of latitudes and longitudes that holds a mesh.
func cover(m *globe.Mesh) (south, north, west, east float64) {
	// The widest gap in longitude is found among the extremes within each degree.
	var first, last [360]float64
	for k := range first {
		first[k], last[k] = math.Inf(1), math.Inf(-1)
	}
	south, north = 90, -90
	for i := range m.Len() {
		lat, lon := m.At(i)
		lon = eastOf(0, lon)
		k := min(int(lon), 359)
		south, north, first[k], last[k] = min(south, lat), max(north, lat), min(first[k], lon), max(last[k], lon)
	}
	var lons []float64
	for k := range first {
		if first[k] <= last[k] {
			lons = append(lons, first[k], last[k])
		}
	}
	west, east = narrowest(lons)
	polar := false
	if north > 0 && m.Locate(90, 0) != nil {
		north, polar = 90, true
	}
	if south < 0 && m.Locate(-90, 0) != nil {
		south, polar = -90, true
	}
	if polar || m.Periodic || east-west > 300 {
		west, east = -180, 180
	}
	const least = 1e-4 // degrees, so that a mesh along one line has a map
	return max(min(south, north-least), -90), min(max(north, south+least), 90), west, max(east, west+least)
}

// sample returns a field at the nodes. It is missing outside the mesh, and where the nearest point's is.
func (r *Raster) sample(values []float64) []float64 {
	sampled := make([]float64, len(r.stencils()))
	for k, s := range r.stencils() {
		var nearest globe.Weight
		for _, w := range s {
			if w.Weight > nearest.Weight {
				nearest = w
			}
		}
		if s == nil {
			sampled[k] = math.NaN()
		} else if sampled[k] = s.Apply(values); math.IsNaN(sampled[k]) || math.Abs(sampled[k]-values[nearest.Index]) <= 1e-12*math.Abs(sampled[k]) {
			sampled[k] = values[nearest.Index] // which also keeps a constant on the edge of a band from being speckled
		}
	}
	return sampled
}
