package spatial

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/spatial/r3"
)

// cell is the Voronoi cell of a point, in the plane that touches the sphere there.
type cell struct {
	east, north r3.Vec
	centre      r3.Vec
	corners     []corner
	spare       []corner
}

// corner is a vertex of a cell, with the neighbour that is across the side that starts there.
type corner struct {
	at     r2.Vec
	across int32 // or −1
}

// reset makes the cell a square that reaches half to each side of centre.
func (c *cell) reset(centre r3.Vec, half float64) {
	axis := r3.Vec{Z: 1}
	if math.Hypot(centre.X, centre.Y) < 1e-9 {
		axis = r3.Vec{X: 1}
	}
	c.centre, c.east = centre, r3.Unit(r3.Cross(axis, centre))
	c.north = r3.Cross(centre, c.east)
	c.corners = append(c.corners[:0], corner{r2.Vec{X: half, Y: half}, -1}, corner{r2.Vec{X: -half, Y: half}, -1},
		corner{r2.Vec{X: -half, Y: -half}, -1}, corner{r2.Vec{X: half, Y: -half}, -1})
}

// clip cuts off what is nearer to a neighbour than to the centre.
func (c *cell) clip(neighbour int32, at r3.Vec) {
	d := r3.Sub(at, c.centre)
	towards := r2.Vec{X: r3.Dot(d, c.east), Y: r3.Dot(d, c.north)}
	limit := math.Sqrt(r2.Norm2(towards)*r3.Norm2(d)) / 2
	c.spare = slices.Grow(c.spare[:0], len(c.corners)+1)
	for k, from := range c.corners {
		to := c.corners[(k+1)%len(c.corners)]
		a, b := r2.Dot(from.at, towards)-limit, r2.Dot(to.at, towards)-limit
		if a <= 0 {
			c.spare = append(c.spare, from)
		}
		if (a <= 0) != (b <= 0) {
			crossing := corner{r2.Add(from.at, r2.Scale(a/(a-b), r2.Sub(to.at, from.at))), from.across}
			if a <= 0 {
				crossing.across = neighbour
			}
			c.spare = append(c.spare, crossing)
		}
	}
	c.corners, c.spare = c.spare, c.corners
}

// measure visits the sides that have a neighbour, and returns the area.
func (c *cell) measure(visit func(neighbour int32, side float64)) (area float64) {
	for k, from := range c.corners {
		to := c.corners[(k+1)%len(c.corners)]
		if area += r2.Cross(from.at, to.at) / 2; from.across >= 0 {
			visit(from.across, math.Sqrt(r2.Norm2(r2.Sub(to.at, from.at))))
		}
	}
	return area
}
