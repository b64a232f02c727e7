package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
	"github.com/trustvar/trustvar/internal/formats/units"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
)

// mostLevels is how many levels of one variable are mapped.
const mostLevels = 6

// statePictures draws each variable as maps, or as a profile if it has no horizontal extent.
func (v view) statePictures() (maps []page.Map, profiles []page.Profile) {
	run, domain, sigma := v.run, v.domain(), v.analysisSigma()
	for k, f := range run.Fields {
		whole := func(x []float64) []float64 {
			if x == nil {
				return nil
			}
			return run.Whole(f, x)
		}
		m := page.Map{
			Name: f.Name, Units: f.Units, Note: v.stateNote(), Domain: domain,
			Background: whole(v.result.Prior), Analysis: whole(v.result.X), Truth: whole(v.result.Truth), Error: whole(sigma),
		}
		switch {
		case domain != nil:
			maps = append(maps, v.levelMaps(k, m)...)
		case run.Mesh == nil && f.Axes != nil:
			m.Domain = page.OnPlane(page.Axis(f.Axes[0]), page.Axis(f.Axes[1]))
			maps = append(maps, m)
		default:
			p := page.Profile{Name: m.Name, Units: m.Units, Note: m.Note, Background: m.Background, Analysis: m.Analysis, Truth: m.Truth, Error: m.Error}
			if f.Layered && len(run.Levels) == len(p.Analysis) {
				p.Along = page.Axis{Label: "level", Values: run.Levels}
			}
			profiles = append(profiles, p)
		}
	}
	// A group that observes something other than a variable of the state has a map of its own.
	for _, g := range v.result.Groups {
		if stations := v.stations(g, 1); domain != nil && g.Group.Field < 0 && stations[0] != nil {
			maps = append(maps, page.Map{Name: g.Group.Name, Note: v.stateNote(), Stations: stations[0]})
		}
	}
	return maps, profiles
}

// domain returns nil unless the state has several points on the Earth.
func (v view) domain() *page.Domain {
	mesh := v.run.Mesh
	switch {
	case mesh == nil || mesh.Len() == 1:
		return nil
	case v.run.Grid != nil:
		return page.OnGrid(v.run.Grid.Lat, v.run.Grid.Lon)
	}
	// A missing point may have a made-up position, which must not widen the map.
	present, unmasked := make([]bool, mesh.Len()), false
	for _, f := range v.run.Fields {
		unmasked = unmasked || f.Cells == nil
		for _, cell := range f.Cells {
			present[cell%mesh.Len()] = true
		}
	}
	return page.OnMesh(mesh, func(point int) bool { return unmasked || present[point] })
}

// analysisSigma returns the standard deviation of each value of the analysis, or nil if it is not known.
func (v view) analysisSigma() []float64 {
	switch o := v.result; {
	case o.Posterior.Error != nil:
		return o.Posterior.Error.Sigma
	case v.run.Smoothed() && o.Members.Analysed.Anomalies != nil:
		return o.Members.Analysed.Deviations()
	}
	return nil
}

// stateNote says when the state is valid, if there could be any doubt.
func (v view) stateNote() string {
	series := v.result.Series
	switch {
	case series != nil && v.run.Clock != nil:
		at := v.run.StepTime((len(series.Cycles) - 1) * v.run.Cycles.Advance)
		return "The last cycle, at the start of its window: " + v.run.Clock.Calendar.Format(at) + "."
	case series != nil:
		return "The last cycle, at the start of its window."
	case v.run.Model != nil:
		return "At the start of the window."
	}
	return ""
}

// levelMaps splits the map of the whole of variable k by level. It prefers the levels with the most
// stations, and then those with the largest increments. All but the best are folded.
func (v view) levelMaps(k int, whole page.Map) (maps []page.Map) {
	f, points := v.run.Fields[k], v.run.Mesh.Len()
	count := len(whole.Analysis) / points
	stations, change := make([][]page.Station, count), make([]float64, count)
	for _, g := range v.result.Groups {
		if g.Group.Field == k {
			for level, own := range v.stations(g, count) {
				stations[level] = append(stations[level], own...)
			}
		}
	}
	for i, background := range whole.Background {
		if increment := whole.Analysis[i] - background; !math.IsNaN(increment) {
			change[i/points] += math.Abs(increment)
		}
	}
	levels := numeric.UpTo[int](count)
	slices.SortStableFunc(levels, func(a, b int) int {
		return cmp.Or(len(stations[b])-len(stations[a]), cmp.Compare(change[b], change[a]))
	})
	levels = levels[:min(count, mostLevels, max(page.MaxMaps/len(v.run.Fields), 1))]
	slices.Sort(levels[1:])
	for i, level := range levels {
		m := whole
		m.Folded, m.Stations = i > 0, stations[level]
		for _, values := range []*[]float64{&m.Background, &m.Analysis, &m.Truth, &m.Error} {
			if *values != nil {
				*values = (*values)[level*points:][:points]
			}
		}
		if f.Layered {
			m.Name = cmp.Or(f.Name, "State") + " at " + v.levelName(f, level)
		}
		if i == 0 && len(levels) < count {
			m.Note = strings.TrimSpace(fmt.Sprintf("%s Of its %d levels, the page has the %d with the most stations or the largest increments.", m.Note, count, len(levels)))
		}
		maps = append(maps, m)
	}
	return maps
}

func (v view) levelName(f experiment.Field, level int) string {
	name := fmt.Sprintf("level %.6g", v.run.Levels[level])
	if f.Layout != nil && slices.Equal(f.Layout.Level.Values, v.run.Levels) {
		if kind := units.Of(f.Layout.Level.Units); kind == units.Length || kind == units.Pressure {
			name += " " + f.Layout.Level.Units
		}
	}
	return name
}

// stations returns a group's stations, sorted by the level that each is nearest to. With cycles, it
// returns only the last cycle's.
func (v view) stations(g experiment.GroupOutcome, levels int) [][]page.Station {
	all := make([][]page.Station, levels)
	for i, row := range g.Rows {
		use, shown := uses[row.LeftOut]
		if v.result.Series != nil {
			cycle, _ := v.run.Cycles.Place(row.Step)
			shown = shown && cycle == len(v.result.Series.Cycles)-1
		}
		if !shown || math.IsNaN(row.Lat) {
			continue
		}
		nearest := 0
		if levels > 1 {
			nearest = g.Group.NearestLevel[i%g.Group.Size]
		}
		all[nearest] = append(all[nearest], page.Station{Lat: row.Lat, Lon: row.Lon, Before: row.Before, After: row.After, Use: use})
	}
	return all
}
