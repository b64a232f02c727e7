package spatial

import (
	"context"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/frontal"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// diffusionByLevel returns the Matérn covariance of levels whose coasts differ. Each level
// diffuses its own white noise within its own coasts, and vertical correlates the noises.
func (g Geometry) diffusionByLevel(m covariance.Matern, wet, cells []int, sigma []float64, vertical operators.Structured) (operators.Structured, error) {
	f, err := g.matern(covariance.Matern{Length: m.Length, Order: m.Order}, wet) // the nugget is added below
	if err != nil {
		return nil, err
	}
	l, err := g.laplacian(wet)
	if err != nil {
		return nil, err
	}
	between, _ := vertical.Diagonal()
	roots, err := newLayers(m, l, cells, len(between))
	if err != nil {
		return nil, err
	}
	w, err := newFactored(roots, sigma, 0)
	if err != nil {
		return nil, err
	}
	if w.middle, err = covariance.Separable([]float64{1}, vertical, operators.Identity(l.Len())); err != nil {
		return nil, err
	}
	w.mixed = make([]float64, len(w.xi))
	for k, cell := range cells {
		w.diagonal[k] *= between[cell/len(wet)]
	}
	layered := &byLevel{w, f, vertical, cells}
	if m.Nugget == 0 {
		return layered, nil
	}
	columns, err := covariance.Separable(spread(sigma, cells, len(between)*len(wet)), vertical, operators.Identity(len(wet)))
	if err != nil {
		return nil, err
	}
	return covariance.Sum([]float64{1 - m.Nugget, m.Nugget}, layered, restrict(columns, cells))
}

// byLevel is the covariance of diffusionByLevel without a nugget. Far from coasts it is separable.
type byLevel struct {
	*factored
	function *function
	vertical operators.Structured
	cells    []int
}

// Entrywise implements [entrywise.Provider].
func (b *byLevel) Entrywise() entrywise.Entries {
	levels, _ := b.vertical.Dims()
	between, points := make([][]float64, levels), len(b.function.places)
	for k := range between {
		unit := make([]float64, levels)
		unit[k], between[k] = 1, make([]float64, levels)
		if _, err := b.vertical.Apply(context.Background(), between[k], unit, operators.Accuracy{}); err != nil {
			return nil
		}
	}
	whole := entrywise.Separable(spread(b.sigma, b.cells, levels*points), between, b.function.entries(ones(points), true))
	return entrywise.Subset(whole, b.cells)
}

// layers is a block-diagonal root. A level with no values has a nil block.
type layers struct {
	blocks []*diffusion
	nodes  int
}

func newLayers(m covariance.Matern, l *laplacian, cells []int, levels int) (*layers, error) {
	nodes := make([][]int32, levels)
	for _, cell := range cells {
		level := cell / len(l.node)
		nodes[level] = append(nodes[level], l.node[cell%len(l.node)])
	}
	all, order := &layers{make([]*diffusion, levels), l.Len()}, frontal.Dissect(&l.Graph)
	for k, node := range nodes {
		var err error
		if k > 0 && slices.Equal(node, nodes[k-1]) {
			all.blocks[k] = all.blocks[k-1]
		} else if node != nil {
			all.blocks[k], err = newDiffusion(m, l, order, node)
		}
		if err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (l *layers) Rank() int { return len(l.blocks) * l.nodes }

func (l *layers) Apply(dst, xi []float64) {
	for k, d := range l.blocks {
		if d != nil {
			d.Apply(dst, xi[k*l.nodes:][:l.nodes])
			dst = dst[len(d.node):]
		}
	}
}

func (l *layers) Transpose(xi, v []float64) {
	clear(xi)
	for k, d := range l.blocks {
		if d != nil {
			d.Transpose(xi[k*l.nodes:][:l.nodes], v)
			v = v[len(d.node):]
		}
	}
}
