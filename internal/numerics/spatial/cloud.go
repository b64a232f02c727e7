package spatial

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// cloud is the neighbours and spacings of the sites of an unstructured mesh.
type cloud struct {
	*sites
	all []neighbourhood
}

type neighbourhood struct {
	near   []int32 // the nearest first
	across int32   // the nearest that is not in line with the very nearest, or the site itself
}

// A search starts with the first number of points, and widens up to the second where cells are long and thin.
const fewNeighbours, mostNeighbours = 19, 19 << 4

func newCloud(s *sites) (*cloud, error) {
	lat, lon := make([]float64, len(s.at)), make([]float64, len(s.at))
	for site, i := range s.last {
		lat[site], lon[site] = s.Mesh.At(int(i))
	}
	index, err := globe.Unstructured(lat, lon)
	if err != nil {
		return nil, err
	}
	c := &cloud{s, make([]neighbourhood, len(s.at))}
	for own := range int32(len(s.at)) {
		n := &c.all[own]
		for k := fewNeighbours; k <= mostNeighbours; k *= 2 {
			*n = c.search(index, own, min(k, index.Len()))
			if k >= index.Len() || n.across != own && s.distance(own, n.near[len(n.near)-1]) > 2*openSide*s.distance(own, n.across) {
				break
			}
		}
	}
	return c, nil
}

func (c *cloud) search(index *globe.Mesh, own int32, k int) neighbourhood {
	n := neighbourhood{make([]int32, 0, k), own}
	direction := func(site int32) r3.Vec { return r3.Unit(r3.Sub(c.at[site], c.at[own])) }
	for _, i := range index.Nearest(c.at[own], k) {
		if site := int32(i); site != own {
			if n.near = append(n.near, site); n.across == own && math.Abs(r3.Dot(direction(site), direction(n.near[0]))) < 1/math.Sqrt2 {
				n.across = site
			}
		}
	}
	return n
}

// around appends the neighbours of a site, and returns their spacing. That is the distance to the fourth
// nearest, or the length of a long cell. It is wider where the points are uneven, since gaps then occur by chance.
func (c *cloud) around(near []int32, own int32) (_ []int32, spacing float64) {
	const typical = 4
	n := c.all[own]
	if len(n.near) == 0 {
		return near, 1
	}
	// In a channel one cell wide the site across is beyond the land, and its own cell is not long.
	long := min(c.distance(own, n.across), c.distance(n.across, c.all[n.across].across))
	spacing = max(c.distance(own, n.near[min(typical, len(n.near))-1]), long)

	var room [fewNeighbours]float64
	gaps := room[:min(len(n.near), fewNeighbours)]
	for k := range gaps {
		gaps[k] = c.distance(n.near[k], c.all[n.near[k]].near[0])
	}
	// The standard deviation of the gaps is half their mean among random points, and next to nothing on a model's mesh.
	const even, widening = 0.15, 4
	mean, deviation := stat.PopMeanStdDev(gaps, nil)
	return append(near, n.near...), spacing * (1 + widening*max(deviation/mean-even, 0))
}
