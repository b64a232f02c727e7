package convolution

import "math"

// lattice is a reduced Gaussian grid: a quadrature rule on the sphere whose nodes are about
// evenly spaced. Its rings are computed as they are needed, since a short length makes many.
type lattice struct {
	*kernel
	rings int
	known map[int]*ring
}

type ring struct {
	colatitude, sine float64
	nodes            int
	step             float64 // between nodes, in longitude
	weight           float64 // the square root of each node's share of the area, up to a factor
	twiceCosine      float64 // of half a step
}

func newLattice(k *kernel) *lattice {
	return &lattice{kernel: k, rings: int(math.Ceil(math.Pi / k.spacing)), known: map[int]*ring{}}
}

// ring uses Tricomi's approximation to the Gauss–Legendre nodes and weights.
func (l *lattice) ring(j int) *ring {
	r := l.known[j]
	if r != nil {
		return r
	}
	const extra = 3 // nodes, which the short rings near a pole need
	nu := float64(l.rings) + 0.5
	angle := (float64(j) + 0.75) * math.Pi / nu
	r = &ring{colatitude: angle + 1/(8*nu*nu*math.Tan(angle))}
	r.sine = math.Sin(r.colatitude)
	r.nodes = int(2*math.Pi*r.sine/l.spacing) + extra
	r.step = 2 * math.Pi / float64(r.nodes)
	r.weight, r.twiceCosine = math.Sqrt(r.sine*r.step/l.spacing), 2*math.Cos(r.step/2)
	l.known[j] = r
	return r
}

// key names a node by its ring, in the upper half, and its place on that.
type key = int64

// row appends the row of R for a point: the first node and the size of each run of nodes,
// and their weights, which it scales to a norm of 1.
func (l *lattice) row(b *batch, colatitude, longitude float64) {
	perRadian, sine, edge := (float64(l.rings)+0.5)/math.Pi, math.Sin(colatitude), haversine(l.angle)
	first, last := int(math.Ceil((colatitude-l.angle)*perRadian-0.8)), int((colatitude+l.angle)*perRadian-0.7)
	weights, runs, squares := len(b.weights), len(b.sizes), 0.0
	for j := max(first, 0); j <= min(last, l.rings-1); j++ {
		r := l.ring(j)
		across, sines := haversine(colatitude-r.colatitude), sine*r.sine
		if across > edge {
			continue
		}
		from, count := 0, r.nodes
		if edge-across < sines {
			half := 2 * math.Asin(math.Sqrt((edge-across)/sines))
			from = int(math.Ceil((longitude - half) / r.step))
			count = min(int(math.Floor((longitude+half)/r.step))-from+1, r.nodes)
		}
		// This is the sine of half the difference in longitude, by Chebyshev's recurrence.
		offset := float64(from)*r.step - longitude
		previous, s := math.Sin((offset-r.step)/2), math.Sin(offset/2)
		for range count {
			w := r.weight * l.at(across+sines*s*s)
			b.weights, squares = append(b.weights, float32(w)), squares+w*w
			previous, s = s, r.twiceCosine*s-previous
		}
		for from = (from%r.nodes + r.nodes) % r.nodes; count > 0; from = 0 {
			size := min(count, r.nodes-from)
			b.keys, b.sizes, count = append(b.keys, key(j)<<32|key(from)), append(b.sizes, uint8(size)), count-size
		}
	}
	norm := 1 / math.Sqrt(squares)
	for i := weights; i < len(b.weights); i++ {
		b.weights[i] = float32(norm * float64(b.weights[i]))
	}
	b.rows = append(b.rows, extent{uint16(len(b.sizes) - runs), uint16(len(b.weights) - weights)})
}
