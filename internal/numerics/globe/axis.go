package globe

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
)

// slack, in degrees, keeps a position on an edge inside the grid when a change
// of convention or the making of the axis has rounded it. It is 0.1 mm.
const slack = 1e-9

// axis measures positions by their distance from its first node, in the direction
// of its second. It computes nothing ahead, so that locating one position takes
// logarithmic time with no state kept.
type axis struct {
	nodes     []float64
	direction float64 // ±1
	circular  bool
}

func latitudes(nodes []float64) axis {
	a := axis{nodes: nodes, direction: 1}
	if len(nodes) > 1 && nodes[1] < nodes[0] {
		a.direction = -1
	}
	return a
}

func longitudes(nodes []float64) axis {
	a := axis{nodes: nodes, direction: 1, circular: true}
	if len(nodes) > 1 && math.Remainder(nodes[1]-nodes[0], 360) < 0 {
		a.direction = -1
	}
	return a
}

// distance returns how far along the axis x is: from 0 to 360 if it is circular.
func (a axis) distance(x float64) float64 {
	d := a.direction * (x - a.nodes[0])
	if a.circular {
		d -= 360 * math.Floor(d/360)
	}
	return d
}

// halo returns how many of its first columns a global grid of so many may repeat.
func halo(columns int) int { return min(max(columns/8, 2), 9) }

// node returns how far along the axis node k is.
func (a axis) node(k int) float64 {
	d := a.distance(a.nodes[k])
	if last := halo(len(a.nodes)) - 1; a.circular && k > last && d <= a.distance(a.nodes[last]) {
		d += 360 // a global grid may end by repeating its first columns
	}
	return d
}

func (a axis) validate(what string, limit float64) error {
	for k, x := range a.nodes {
		if !(math.Abs(x) <= limit) {
			return fmt.Errorf("%s %d of the grid (counting from 0) is %v, but must be from %v to %v degrees", what, k, x, -limit, limit)
		}
		if k == 0 {
			continue
		}
		if step := a.node(k) - a.node(k-1); step <= 0 || step > 180 {
			return fmt.Errorf("%s %d of the grid (counting from 0) is %v after %v, but the axis must keep to one direction, "+
				"without repeats, in steps of at most 180 degrees and for at most one turn", what, k, x, a.nodes[k-1])
		}
	}
	return nil
}

// closed reports whether a cell joins the last node to the first.
func (a axis) closed() bool {
	last := len(a.nodes) - 1
	if !a.circular || last == 0 {
		return false
	}
	return Closes(360-a.node(last), a.node(1), a.node(last)-a.node(last-1))
}

// bracket is the nodes on either side of a position, with their weights in
// linear interpolation.
type bracket [2]struct {
	index  int
	weight float64
}

func between(i, j int, fraction float64) bracket { return bracket{{i, 1 - fraction}, {j, fraction}} }

func (a axis) locate(x float64) (bracket, bool) {
	last := len(a.nodes) - 1
	b, ok := a.bracket(x)
	for _, end := range []int{0, last} {
		if !ok && a.roundsTo(x, a.nodes[end]) {
			return between(end, end, 0), true
		}
	}
	return b, ok
}

// roundsTo reports whether x and the node differ only because one of them was stored in single
// precision.
func (a axis) roundsTo(x, node float64) bool {
	if math.Mod(node, 1.0/1024) == 0 { // such as 40.25, which is exact in either
		return false
	}
	turns := 0.0
	if a.circular {
		turns = 360 * math.Round((x-node)/360)
	}
	return float32(x-turns) == float32(node) || float32(x) == float32(node+turns)
}

func (a axis) bracket(x float64) (bracket, bool) {
	d, last := a.distance(x), len(a.nodes)-1
	if a.circular && d >= 360-slack {
		d = 0
	}
	switch end := a.node(last); {
	case d <= 0:
		return between(0, 0, 0), d >= -slack
	case d < end:
		k := sort.Search(last, func(k int) bool { return a.node(k) > d })
		return between(k-1, k, (d-a.node(k-1))/(a.node(k)-a.node(k-1))), true
	case d <= end+slack:
		return between(last, last, 0), true
	default:
		return between(last, 0, (d-end)/(360-end)), a.closed()
	}
}

// ValidateAxes reports whether latitudes and longitudes are the axes of a grid.
func ValidateAxes(lat, lon []float64) error {
	if err := latitudes(lat).validate("latitude", 90); err != nil {
		return err
	}
	// Some ocean grids start in the middle of a turn and count on past 360.
	return longitudes(lon).validate("longitude", 720)
}

// LocateOnAxes is [Mesh.Locate] for a valid latitude–longitude grid, bilinear in degrees.
func LocateOnAxes(lats, lons []float64, lat, lon float64) Stencil {
	if first, last := lons[0], lons[len(lons)-1]; !isPosition(lat, lon, min(first, last), max(first, last)) {
		return nil
	}
	rows, columns := latitudes(lats), longitudes(lons)
	column, ok := columns.locate(lon)
	if !ok {
		return nil
	}
	row, ok := rows.locate(lat)
	if !ok {
		return polarCap(rows, columns, lat, column)
	}
	s := make(Stencil, 0, 4)
	for _, i := range row {
		for _, j := range column {
			s = s.with(i.index*len(lons)+j.index, i.weight*j.weight)
		}
	}
	return s
}

// polarCap interpolates between the last row of a global grid and the pole, if that is no
// further than a row away. The value at the pole is the row's mean.
func polarCap(rows, columns axis, lat float64, column bracket) Stencil {
	n := len(rows.nodes)
	if n < 3 || !columns.closed() {
		return nil
	}
	edge, inner := 0, 1
	if rows.distance(lat) > 0 {
		edge, inner = n-1, n-2
	}
	pole := math.Copysign(90, lat-rows.nodes[edge])
	if step := math.Abs(rows.nodes[edge] - rows.nodes[inner]); !Closes(math.Abs(pole-rows.nodes[edge]), step, step) {
		return nil
	}
	polar := (lat - rows.nodes[edge]) / (pole - rows.nodes[edge])
	weights := make([]float64, len(columns.nodes))
	for j := range weights { // the trapezoidal rule, over one turn
		next, end := (j+1)%len(weights), 360.0
		if next > 0 {
			end = min(columns.node(next), end)
		}
		share := polar * max(end-columns.node(j), 0) / 720
		weights[j], weights[next] = weights[j]+share, weights[next]+share
	}
	for _, j := range column {
		weights[j.index] += (1 - polar) * j.weight
	}
	var s Stencil
	for j, w := range weights {
		s = s.with(edge*len(weights)+j, w)
	}
	return s
}

// OrderLongitudes returns the order in which longitudes run eastward from the widest gap among them.
func OrderLongitudes(lon []float64) []int {
	east, order := make([]float64, len(lon)), make([]int, len(lon))
	for j, x := range lon {
		east[j] = x - 360*math.Floor(x/360)
	}
	floats.Argsort(east, order)
	start, widest := 0, east[0]+360-east[len(east)-1]
	for j := 1; j < len(east); j++ {
		if gap := east[j] - east[j-1]; gap > widest {
			start, widest = j, gap
		}
	}
	return slices.Concat(order[start:], order[:start])
}
