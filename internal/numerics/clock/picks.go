package clock

import "github.com/trustvar/trustvar/operators"

// Picked passes on the method by which a window gives only some of its outputs. It returns nil if
// the window has none.
func (s shifted) Picked(indices []int) operators.Map {
	if window, ok := s.Map.(interface{ Picked([]int) operators.Map }); ok {
		if picked := window.Picked(indices); picked != nil {
			return shifted{picked, s.by}
		}
	}
	return nil
}
