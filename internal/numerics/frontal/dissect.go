package frontal

import "github.com/trustvar/trustvar/internal/numerics/numeric"

// Graph is a weighted undirected graph. The edges of node i are those from Start[i] to
// Start[i+1], and each is listed at both its ends.
type Graph struct {
	Start, To []int32
	Weight    []float64
}

// Len returns the number of nodes.
func (g *Graph) Len() int { return len(g.Start) - 1 }

func (g *Graph) neighbours(i int32) []int32 { return g.To[g.Start[i]:g.Start[i+1]] }

// Dissection is a separator of a graph, and the parts that no edge joins once it is removed.
type Dissection struct {
	separator []int32
	parts     []*Dissection
}

// leafSize is the most nodes in a part that is not cut further.
const leafSize = 16

// Dissect orders a graph by George and Liu's automatic nested dissection: a separator is one
// level of a breadth-first search from a far end of the part.
func Dissect(g *Graph) *Dissection {
	d := dissector{Graph: g, mark: make([]int32, g.Len()), queue: make([]int32, 0, g.Len())}
	return &Dissection{parts: d.components(numeric.UpTo[int32](g.Len()))}
}

type dissector struct {
	*Graph
	mark   []int32 // the last search to reach each node, or −1 once it is in a separator
	search int32
	queue  []int32
	levels []int // where each level starts in queue, and where the last ends
}

// reach fills the queue with the nodes that can be reached without crossing a separator.
func (d *dissector) reach(from int32) {
	d.search++
	d.mark[from] = d.search
	d.queue, d.levels = append(d.queue[:0], from), append(d.levels[:0], 0)
	for at := 0; at < len(d.queue); {
		for end := len(d.queue); at < end; at++ {
			for _, j := range d.neighbours(d.queue[at]) {
				if m := d.mark[j]; m >= 0 && m != d.search {
					d.mark[j], d.queue = d.search, append(d.queue, j)
				}
			}
		}
		d.levels = append(d.levels, at)
	}
}

// components dissects each connected part of nodes, and leaves them all marked with −1.
func (d *dissector) components(nodes []int32) (parts []*Dissection) {
	for _, i := range nodes {
		if d.mark[i] >= 0 {
			parts = append(parts, d.cut(i))
		}
	}
	return parts
}

// cut dissects the connected part that holds a node.
func (d *dissector) cut(node int32) *Dissection {
	d.reach(node)
	n := len(d.queue)
	from, to := 0, n
	if n > leafSize {
		d.reach(d.queue[n-1])
		best := 0.0
		for k := range len(d.levels) - 1 {
			// This favours a thin level with many nodes on both sides.
			a, b := d.levels[k], d.levels[k+1]
			if balance := float64(a) * float64(n-b); balance*balance/float64(b-a) > best {
				from, to, best = a, b, balance*balance/float64(b-a)
			}
		}
	}
	separator := append([]int32(nil), d.queue[from:to]...)
	var beside []int32
	for _, i := range separator {
		d.mark[i] = -1
		if to-from < n {
			beside = append(beside, d.neighbours(i)...)
		}
	}
	return &Dissection{separator, d.components(beside)}
}
