// Package boxes holds the bounding boxes from which k-d trees are built.
package boxes

// Point is a position in three or four dimensions.
type Point interface{ ~[3]float64 | ~[4]float64 }

// Box has its sides along the axes.
type Box[P Point] struct{ Low, High P }

// Around returns the smallest box that holds one or more items, whose positions at gives.
func Around[P Point, Item any](items []Item, at func(*Item) *P) Box[P] {
	first := *at(&items[0])
	b := Box[P]{first, first}
	for k := range items {
		p := at(&items[k])
		for d := range len(first) {
			if v := (*p)[d]; v < b.Low[d] {
				b.Low[d] = v
			} else if v > b.High[d] {
				b.High[d] = v
			}
		}
	}
	return b
}

// Centre returns the middle of the box.
func (b *Box[P]) Centre() (c P) {
	for d := range len(c) {
		c[d] = (b.Low[d] + b.High[d]) / 2
	}
	return c
}

// Longest returns the axis along which the box is longest.
func (b *Box[P]) Longest() (axis int) {
	for d := range len(b.Low) {
		if b.High[d]-b.Low[d] > b.High[axis]-b.Low[axis] {
			axis = d
		}
	}
	return axis
}

// SquaredGap returns the square of the distance from p to the box.
func (b *Box[P]) SquaredGap(p *P) (sum float64) {
	for d := range len(*p) {
		if v := (*p)[d]; v < b.Low[d] {
			sum += (b.Low[d] - v) * (b.Low[d] - v)
		} else if v > b.High[d] {
			sum += (v - b.High[d]) * (v - b.High[d])
		}
	}
	return sum
}

// Bisect halves a box across its longest side. It moves the items in the lower half to the front,
// and returns their number. That is 0 if the box is too small to be halved.
func Bisect[P Point, Item any](b *Box[P], items []Item, at func(*Item) *P) (lower int) {
	axis := b.Longest()
	middle := b.Centre()[axis]
	for k := range items {
		if (*at(&items[k]))[axis] < middle {
			items[k], items[lower] = items[lower], items[k]
			lower++
		}
	}
	return lower
}
