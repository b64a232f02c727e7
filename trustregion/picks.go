package trustregion

import (
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/operators"
)

// picker is a model that can give only some of its outputs, as a plugin's window can, so that the
// others need not cross to this process. The indices increase. It returns nil if it cannot after all.
type picker interface {
	Picked(indices []int) operators.Map
}

// Outputs are picked if there are at least leastOutputs, and at most 1/pickedShare of them are read.
// Otherwise the picking takes as long as the transport that it saves.
const leastOutputs, pickedShare = 4096, 4

// pickOutputs confines the model to the outputs that the terms read, if those are sparse matrices.
// The cost and its derivatives stay the same. p must own its Terms.
func (p *Problem) pickOutputs() error {
	model, ok := p.Model.(picker)
	if !ok {
		return nil
	}
	width, _ := p.Model.Dims()
	var read []int
	for _, t := range p.Terms {
		h, ok := t.Operator.(*operators.Sparse)
		if !ok || width < leastOutputs {
			return nil
		}
		h.DoNonZero(func(_, j int, _ float64) { read = append(read, j) })
	}
	slices.Sort(read)
	if read = slices.Compact(read); len(read)*pickedShare > width {
		return nil
	}
	picked := model.Picked(read)
	if picked == nil {
		return nil
	}
	p.Model = picked
	for k, t := range p.Terms {
		var entries linalg.Triplets
		t.Operator.(*operators.Sparse).DoNonZero(func(i, j int, v float64) {
			j, _ = slices.BinarySearch(read, j)
			entries.Add(i, j, v)
		})
		var err error
		if p.Terms[k].Operator, err = operators.NewSparse(len(t.Values), len(read), entries.I, entries.J, entries.V); err != nil {
			return err
		}
	}
	return nil
}
