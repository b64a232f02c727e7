package assimilation

import (
	"fmt"
	"math"
	"sort"

	"github.com/trustvar/trustvar/internal/numerics/globe"
)

// slack, in degrees, keeps a position on an edge inside the grid when a change
// of convention or the making of the axis has rounded it. It is 0.1 mm.
const slack = 1e-9

// axis measures positions by their distance from its first node, in the direction
// of its second. It computes nothing ahead, so that locating one position takes
// logarithmic time with no state kept in the Grid.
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

// node returns how far along the axis node k is.
func (a axis) node(k int) float64 {
	d := a.distance(a.nodes[k])
	if a.circular && k > 1 && d <= a.distance(a.nodes[1]) {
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
	return globe.Closes(360-a.node(last), a.node(1), a.node(last)-a.node(last-1))
}

// bracket is the nodes on either side of a position, with their weights in
// linear interpolation.
type bracket [2]struct {
	index  int
	weight float64
}

func between(i, j int, fraction float64) bracket { return bracket{{i, 1 - fraction}, {j, fraction}} }

func (a axis) locate(x float64) (bracket, bool) {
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
