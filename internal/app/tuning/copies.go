package tuning

import (
	"math"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

// countCopies returns how many of a group's usable rows repeat another's position, time and value.
// The likelihood takes such a pair for two independent measurements that agree perfectly.
func countCopies(g *experiment.Group) (copies int) {
	seen := map[[6]uint64]bool{}
	for i, row := range g.Rows {
		if g.Drawn || !g.Interpolates || row.LeftOut != "" {
			continue
		}
		report := [6]uint64{uint64(row.Step), math.Float64bits(row.Value), math.Float64bits(row.Lat), math.Float64bits(row.Lon), math.Float64bits(row.Level)}
		if g.Labels.Times != nil {
			report[5] = math.Float64bits(g.Labels.Times[i])
		}
		if seen[report] {
			copies++
		}
		seen[report] = true
	}
	return copies
}
