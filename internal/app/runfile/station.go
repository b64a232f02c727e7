package runfile

import (
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/app/fingerprint"
	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/formats/dataio"
)

// stationNames are what files call a station's identifier, the surest first, in lower case and
// without separators.
var stationNames = []string{
	"station", "stationid", "stationidentification", "stationidentifier", "stid", "stn", "stnid",
	"icao", "platformnumber", "stationname", "wmoid", "site", "siteid", "id",
}

// readStations reads the identifier of each row's station. Without the key it takes any column
// that is plainly one.
func (r *groupReader) readStations(g *group) (err error) {
	s := g.Station
	switch {
	case s == nil:
		if t := r.arrays.table; t != nil && t.rows == g.rows.n {
			if name := t.stationColumn(g.Join); name != "" {
				g.stations, _ = t.readText(&spec.Source{Variable: name}) // if it cannot be read, it was not the identifiers
			}
		}
		return nil
	case s.Source == nil:
		g.stations = s.Names
	default:
		t, err := r.arrays.tableFor(s.Place, s.Source)
		if err != nil {
			return err
		}
		if g.stations, err = t.readText(s.Source); err != nil {
			return s.Wrap(err)
		}
	}
	if len(g.stations) == 1 {
		return nil
	}
	return g.rows.fix(len(g.stations), s.Place, "has %d values")
}

// withholdsByStation reports whether a random withhold takes whole stations. It does if the group names
// them, or if its rows have times, since a station may then move.
func (g *group) withholdsByStation() bool {
	return g.Withhold != nil && g.flags == nil && (g.Station != nil || g.Time != nil)
}

// noteStations adds them to the fingerprint, if they change the problem.
func (l *ledger) noteStations(g *group) {
	if g.withholdsByStation() {
		l.noteDigest("the stations of "+g.Key, "", func(d *fingerprint.Digest) { _, _ = d.Write([]byte(strings.Join(g.stations, "\x00"))) })
	}
}

// stationColumn returns the variable with CF's role of an identifier, or else one with a usual
// name, or else the key of the join. It returns "" if there is none.
func (t *rowTable) stationColumn(join *spec.Join) string {
	first := t.parts[0]
	names, roles := first.file.Names(), map[string]string{}
	for i := 0; first.dims != nil && i < len(names); i++ {
		if a, err := dataio.Describe(first.file, names[i]); err == nil {
			roles[a.Attr("cf_role")] = names[i]
		}
	}
	for _, role := range []string{"timeseries_id", "trajectory_id", "profile_id"} {
		if roles[role] != "" {
			return roles[role]
		}
	}
	bare := strings.NewReplacer("_", "", " ", "", "-", "")
	for _, usual := range stationNames {
		if i := slices.IndexFunc(names, func(name string) bool {
			name, _, _ = strings.Cut(name[strings.LastIndex(name, "/")+1:], "@") // IODA's groups, new and old
			return bare.Replace(strings.ToLower(name)) == usual
		}); i >= 0 {
			return names[i]
		}
	}
	if join != nil && len(join.By) == 1 {
		return join.By[0].Own
	}
	return ""
}
