package experiment

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/assimilation"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/trustregion"
)

// Group is observations whose errors are independent of all others. Its network of Size
// rows is read once, or once at each of several steps.
type Group struct {
	Name string

	// Rows holds every observation that was read, reading after reading. Of their
	// departures only SigmaO may be known.
	Rows []Row
	Size int

	Drawn    bool // a twin gives it values, anew for each window
	Stepless bool // no steps were given

	Network Network
	Inverse *operators.InverseSettings // nil if the covariance is the identity
	Loss    *trustregion.Loss          // nil for least squares

	Reject     float64   // the limit of the background check, or 0 for none
	BuddyCheck float64   // that of the buddy check
	Withhold   *Withhold // may be nil

	// What kind of operator it has. A plugin's may take any time.
	Interpolates, Formula, Plugin bool

	// Field is the index of the one that is interpolated, or -1.
	Field int

	NearestLevel []int // of the field, for each row of the network; nil if it has none

	Origin Origin
	Labels Labels

	withheld []bool        // for each of Rows; nil if none is
	shares   map[int][]int // the usable Rows of each cycle, if the values are given
}

// Network makes the operator and the covariance of some rows of one reading, given in
// increasing order. What two calls return may be used at the same time.
type Network interface {
	Operator(rows []int) (operators.Map, error)
	Covariance(rows []int) (operators.Operator, error)

	// Coincident returns two rows whose errors the covariance would make equal.
	Coincident(rows []int) (first, second int, found bool)
}

// Withhold picks the rows that only score the analysis: the Marked ones, or if that is
// nil, a random Fraction of the sites.
type Withhold struct {
	Marked   []bool // for each of the group's Rows
	Fraction float64
	Seed     uint64
}

// Row is one observation.
type Row struct {
	Value, Lat, Lon, Level float64 // NaN if there is none
	Step                   int
	LeftOut                string // why the row is not used, or "" if it is

	// Only a group that rejects has SigmaB.
	assimilation.Departure
}

// The reasons for leaving out a row that could have been used.
const (
	Rejected   = "rejected"
	Withheld   = "withheld"
	notReached = "after the last cycle"
)

// OutsideWindow is the reason for leaving out a row that is too early or too late.
const OutsideWindow = "outside the window"

// SetAside reports whether the row is rejected or withheld, and so has departures of its own.
func (r Row) SetAside() bool {
	return r.LeftOut == Rejected || r.LeftOut == RejectedByBuddies || r.LeftOut == Withheld
}

// Unknown returns the departure of a row that has been compared with nothing.
func Unknown() assimilation.Departure {
	nan := math.NaN()
	return assimilation.Departure{Before: nan, After: nan, SigmaO: nan, SigmaB: nan}
}

// usable returns the indices of the rows that are not left out.
func usable(rows []Row) (indices []int) {
	for i := range rows {
		if rows[i].LeftOut == "" {
			if indices == nil {
				indices = make([]int, 0, len(rows)-i)
			}
			indices = append(indices, i)
		}
	}
	return indices
}

// chooseWithheld takes a row's site to be its position, or failing that its place in the network.
// A station that moves, such as a ship, keeps the site of its first row.
func (g *Group) chooseWithheld() error {
	if g.Withhold == nil {
		return nil
	}
	if g.withheld = g.Withhold.Marked; g.withheld != nil {
		return nil
	}
	candidates := usable(g.Rows)
	sites, first := make([][2]float64, len(candidates)), map[string]int{}
	for k, i := range candidates {
		if sites[k] = [2]float64{g.Rows[i].Lat, g.Rows[i].Lon}; math.IsNaN(g.Rows[i].Lat) {
			sites[k] = [2]float64{float64(i % g.Size)}
		}
		if station := g.Labels.Station(i); g.Labels.ByStation && station != "" {
			if _, seen := first[station]; !seen {
				first[station] = k
			}
			sites[k] = sites[first[station]]
		}
	}
	_, chosen, err := assimilation.Withhold(sites, g.Withhold.Fraction, g.Withhold.Seed, g.Name)
	g.withheld = make([]bool, len(g.Rows))
	for _, k := range chosen {
		g.withheld[candidates[k]] = true
	}
	return g.Origin.Group.Wrap(err)
}

// CheckAnyUsed returns an error if all the rows of a group are left out. It ends with any
// hints at the cause.
func CheckAnyUsed(group Place, rows []Row, hints ...string) error {
	leftOut := map[string]int{}
	for _, row := range rows {
		if row.LeftOut == "" {
			return nil
		}
		leftOut[row.LeftOut]++
	}
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(leftOut)) {
		reasons = append(reasons, fmt.Sprintf("%s: %d", reason, leftOut[reason]))
	}
	if hints == nil && leftOut[Rejected] > 0 {
		hints = []string{"check the units of its values, or raise reject or the sigma of a covariance"}
	}
	fault := fmt.Sprintf("none of its %d observations can be used (%s)", len(rows), strings.Join(reasons, ", "))
	return group.Errorf("%s", strings.Join(append([]string{fault}, hints...), ": "))
}

// NeedsIndependence is why a loss is refused with a correlated covariance.
const NeedsIndependence = "needs independent errors, since with a correlated covariance no departure is an outlier by itself; " +
	"give the covariance as {sigma} alone, or remove the loss"
