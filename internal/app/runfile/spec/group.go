package spec

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Group is one item of observations.
type Group struct {
	yamldoc.Place
	Name       string
	Values     *Vector // nil if a twin experiment draws them
	Positions  Positions
	Level      *Vector
	Step       *Vector
	RepeatAt   *Vector
	Operator   *Operator // never nil
	Covariance *Covariance
	Loss       *Loss
	Reject     *Reject
	BuddyCheck *Reject
	Withhold   *Withhold

	// A formula takes a name from Columns, and failing that from File.
	Columns map[string]*Vector
	File    *File // the key as a whole, with the path of the first of Files

	Files   []Pattern
	Join    *Join
	Where   *Where
	Time    *RowTime
	Station *Station
}

// Positions holds latitudes and longitudes, or Euclidean coordinates, or neither.
type Positions struct {
	Lat, Lon *Vector
	XYZ      []*Vector
}

// Vectors returns those that are given, latitudes first.
func (p Positions) Vectors() []*Vector {
	if p.Lat != nil {
		return []*Vector{p.Lat, p.Lon}
	}
	return p.XYZ
}

var groupKeys = []string{"name", "file", "join", "where", "columns", "station", "time", "values", "lat", "lon", "level", "x", "y", "z", "step", "repeat_at", "operator", "covariance", "loss", "reject", "buddy_check", "withhold"}

var positionKeys = []string{"lat", "lon", "x", "y", "z"}

const needsCorrelation = "has no effect without a correlation in the covariance"

// groupFile is the file whose columns or variables a group names.
type groupFile struct {
	File
	used bool
}

func (r reader) groups(v yamldoc.Value) []Group {
	items := v.List(`a list of groups, each beginning with "- "`)
	groups := make([]Group, len(items))
	named := map[string]yamldoc.Place{}
	for i, item := range items {
		key := item.Get("name")
		name := key.Text("a name")
		switch {
		case name == "background" || name == "model":
			key.Failf("%q is the name of another term; choose a different one", name)
		case name != "":
			item.Owner = fmt.Sprintf("group %q", name)
		case len(items) == 1:
			name = "observations"
		default:
			name = item.Key
		}
		if first, ok := named[name]; ok {
			key.Failf("%q is already the name of %s", name, first.Mention())
		}
		named[name] = item.Place
		groups[i] = r.group(item, name)
	}
	return groups
}

func (r reader) group(v yamldoc.Value, name string) Group {
	if !v.IsMap() {
		v.Expected("a group of observations, which is a map")
	}
	v.Keys(groupKeys...)
	r.spec.refuseWithSystem(v, notInSystemGroups)
	files := r.patterns(v.Get("file"))
	if files != nil {
		r.file = &groupFile{File: File{Place: v.Get("file").Place, Path: files[0].Path}}
	}
	r.columns = r.groupColumns(v.Get("columns"))
	residual := r.spec.Twin == nil && !v.Get("values").Given() && v.Get("operator").Get("formula").Given() && (r.spec.Parameters != nil || !v.Get("lat").Given())
	if r.spec.Twin == nil && !residual {
		v.Need("values", "what was observed")
	}
	g := Group{
		Place:      v.Place,
		Name:       name,
		Values:     r.vector(v.Get("values")),
		Positions:  r.positions(v),
		Step:       r.vector(v.Get("step")),
		RepeatAt:   r.vector(v.Get("repeat_at")),
		Operator:   r.operator(v.Get("operator")),
		Covariance: r.covariance(v.Get("covariance")),
		Loss:       loss(v.Get("loss")),
		Level:      r.vector(v.Get("level")),
		Reject:     r.spec.reject(v.Get("reject")),
		BuddyCheck: r.spec.reject(v.Get("buddy_check")),
		Withhold:   r.withhold(v.Get("withhold")),
		Columns:    r.columns.vectors,
		Files:      files,
		Join:       r.join(v.Get("join")),
		Where:      r.where(v.Get("where")),
		Time:       r.rowTime(v.Get("time")),
		Station:    r.station(v.Get("station")),
	}
	if r.spec.System != nil { // the loader gives it its stretch of the simulated observations
		g.Operator = &Operator{Place: r.spec.System.Place, Kind: Select}
	}
	if residual {
		g.Values = &Vector{Place: v.Place}
	}
	if r.file != nil {
		g.File = &r.file.File
	}

	r.spec.checkRows(v, g)
	if r.spec.Model == nil {
		v.Refuse("counts steps of the model, but there is no model", "step", "repeat_at")
	}
	if g.Operator.Kind == Interpolate && g.Positions.Lat == nil {
		v.Get("operator").Failf("interpolate needs the keys lat and lon in its group")
	}
	if g.Operator.Kind == Derived && g.Positions.Lat == nil {
		v.Get("operator").Get("formula").Failf(`needs the key "parameters" at the top of the file, to name what is fitted, ` +
			"or lat and lon in its group, to interpolate the state's variables to")
	}
	if !g.Operator.Interpolates() {
		v.Refuse("has no effect, since the operator does not interpolate", "level")
	}
	if !g.Covariance.Correlated() && !r.spec.Localised() {
		v.Refuse(needsCorrelation, "x", "y", "z")
	}
	if g.Covariance.Correlated() {
		v.Refuse(experiment.NeedsIndependence, "loss")
	}
	v.Get("columns").Each(func(name string, column yamldoc.Value) {
		if !r.columns.used[name] {
			r.spec.warn(column, "has no effect, since nothing in the group names this column")
		}
	})
	if r.file != nil && !r.file.used {
		v.Refuse("has no effect, since no key of the group names one of its columns or variables", "file")
	}
	r.spec.checkInverse(v.Get("covariance"), g.Covariance)
	return g
}

func (r reader) positions(v yamldoc.Value) Positions {
	var p Positions
	if v.Get("lat").Given() || v.Get("lon").Given() {
		p.Lat = r.vector(v.Need("lat", "a latitude for each longitude"))
		p.Lon = r.vector(v.Need("lon", "a longitude for each latitude"))
	}
	for _, axis := range []string{"x", "y", "z"} {
		v.OneOf("lat", axis)
		if coordinate := r.vector(v.Get(axis)); coordinate != nil {
			p.XYZ = append(p.XYZ, coordinate)
		}
	}
	return p
}
