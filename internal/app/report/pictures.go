package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/page"
)

// maps has one for each level of each field, and one for each group of stations that
// observes something else.
func (r *Report) maps() (all []page.Map) {
	var blank page.Map
	if grid := r.run.Grid; grid != nil {
		blank.Lat, blank.Lon = grid.Lat, grid.Lon
	} else {
		blank.Raster = page.NewRaster(r.run.Mesh)
	}
	points := r.run.Mesh.Len()
	for k, f := range r.run.Fields {
		first, analysis, increment := len(all), r.run.Whole(f, r.result.X), r.increment(f)
		errors := r.errorCompanion(f)
		for at := 0; at < len(analysis); at += points {
			m := blank
			m.Name, m.Units, m.Analysis = f.Name, f.Units, analysis[at:][:points]
			if f.Layered {
				m.Name = fmt.Sprintf("%s at level %g", cmp.Or(f.Name, "State"), r.run.Levels[len(all)-first])
			}
			if increment != nil {
				m.Increment = increment[at:][:points]
			}
			if errors != nil {
				m.Error = errors[0].Values[at:][:points]
			}
			all = append(all, m)
		}
		for _, g := range r.result.Groups {
			if g.Group.Field == k {
				r.addStations(all[first:], g)
			}
		}
	}
	for _, g := range r.result.Groups {
		if m := []page.Map{{Name: g.Group.Name}}; g.Group.Field < 0 {
			if r.addStations(m, g); m[0].Stations != nil {
				all = append(all, m...)
			}
		}
	}
	return all
}

// addStations puts each on the map of the nearest level. Of a series, only the last cycle's are shown.
func (r *Report) addStations(levels []page.Map, g experiment.GroupOutcome) {
	uses := map[string]page.Use{"": page.Used, experiment.Withheld: page.Withheld, experiment.Rejected: page.Rejected, experiment.RejectedByBuddies: page.Rejected}
	for i, row := range g.Rows {
		use, shown := uses[row.LeftOut]
		if r.result.Series != nil {
			cycle, _ := r.run.Cycles.Place(row.Step)
			shown = shown && cycle == len(r.result.Series.Cycles)-1
		}
		if !shown || math.IsNaN(row.Lat) {
			continue
		}
		nearest := 0
		if len(levels) > 1 {
			nearest = g.Group.NearestLevel[i%g.Group.Size]
		}
		levels[nearest].Stations = append(levels[nearest].Stations, page.Station{Lat: row.Lat, Lon: row.Lon, Before: row.Before, After: row.After, Use: use})
	}
}

func (r *Report) profiles() (all []page.Profile) {
	for _, f := range r.run.Fields {
		p := page.Profile{Name: f.Name, Units: f.Units, Analysis: r.result.X[f.Start:f.End]}
		if b := r.result.Prior; b != nil {
			p.Background = b[f.Start:f.End]
		}
		if r.result.Truth != nil {
			p.Truth = r.result.Truth[f.Start:f.End]
		}
		all = append(all, p)
	}
	return all
}

// fits draws each group against the column that its formula reads, or else its steps.
func (r *Report) fits() (all []page.Fit) {
	for _, g := range r.result.Groups {
		label, x, only := g.Abscissa()
		if label == "" && slices.ContainsFunc(g.Rows, func(row experiment.Row) bool { return row.Step != g.Rows[0].Step }) {
			label = "step"
		}
		f := page.Fit{Name: g.Group.Name, XLabel: cmp.Or(label, "row"), Scattered: !only}
		for i, row := range g.Rows {
			if row.LeftOut != "" {
				continue
			}
			at := float64(i)
			if x != nil {
				at = x[i]
			} else if label != "" {
				at = float64(row.Step)
			}
			f.X, f.Data, f.Residuals = append(f.X, at), append(f.Data, row.Value), append(f.Residuals, row.After)
		}
		if !slices.ContainsFunc(f.Data, func(v float64) bool { return v != 0 }) {
			f.Data = nil // the operator gives the residuals themselves
		}
		all = append(all, f)
	}
	return all
}
