package runfile

import (
	"fmt"

	"github.com/trustvar/trustvar/internal/app/runfile/spec"
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/operators"
)

// extent is a size that several keys may imply: of the state, or of a group.
// The first to do so fixes it, and the others must agree.
type extent struct {
	n      int    // 0 until it is fixed
	field  bool   // it is that of a variable, whose vectors may lie on the grid
	reason string // such as "grid (line 1) has 40 points"

	// If the background has missing cells: those that it has, ascending, and the number of all.
	cells []int
	full  int
}

// fix records that the key at the given place implies the size n. claim is a
// format for n, such as "has %d columns".
func (e *extent) fix(n int, at yamldoc.Place, claim string) error {
	claim = fmt.Sprintf(claim, n)
	switch {
	case n < 1 || n > spec.MaxLength:
		return at.Errorf("%w: it %s, but sizes go from 1 to %d", operators.ErrSize, claim, spec.MaxLength)
	case e.n == 0:
		e.n, e.reason = n, at.Mention()+" "+claim
		return at.Wrap(checkLength(n))
	case e.n != n:
		return at.Errorf("%w: it %s, but %s", operators.ErrSize, claim, e.reason)
	}
	return nil
}
