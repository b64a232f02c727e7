package operators

import (
	"context"

	"github.com/trustvar/trustvar/internal/numerics/precondition"
)

// A large sparse W first gets the FSAI preconditioner in blocks, which is several times quicker to build than
// the other factors. That serves the few solves of observation space. The many solves of a [Normal] can
// repay an incomplete Cholesky factor, so one is built for them when they begin.
const (
	blocksFrom    = 4096 // the least order of W; below it every factor is built in milliseconds
	blocksFromRow = 12   // the fewest entries per row; shorter rows offer too few neighbours
	blockSteps    = 12   // the most steps of the trial solve; with more, the other factors are tried
)

// upgrade is the preconditioner for the solves of a Normal. Other solves use the one in blocks.
// The choice does not depend on what was solved before, so that a resumed run repeats exactly.
type upgrade struct {
	source  *factorSource // nil once a factor has been tried
	largest float64       // an upper bound on the eigenvalues of the scaled W
	work    float64       // that of the trial solve with blocks
	m       *preconditioner
}

// tryBlocks adopts the preconditioner in blocks, if W suits it and a trial solve converges quickly.
// It proves no eigenvalue bound of its own, so W must have a floor.
func (inv *Inverse) tryBlocks(ctx context.Context, c *factorSource, largest float64) (adopted bool, err error) {
	w := precondition.Alone(c.matrix, c.weight)
	if inv.n < blocksFrom || inv.mu == 0 || !c.matrix.Sparse() || c.matrix.WholeEntries() < blocksFromRow*inv.n || !w.InOrder() {
		return false, nil
	}
	f := precondition.NewBlockFSAI(ctx, w)
	if f == nil {
		return false, ctx.Err()
	}
	t := inv.newTrial(c.preconditioner(f, 0))
	if adopted, err = t.run(ctx, trialResidual, blockSteps); !adopted {
		return false, err
	}
	if inv.m, inv.largest = t.m, max(inv.largest, largest); c.shortRows() {
		inv.upgrade = upgrade{source: c, largest: largest, work: float64(t.ritz.Len()) * t.m.work}
	}
	return true, nil
}

// tryUpgrade builds the incomplete Cholesky factor, unless that has been tried. It keeps it if a
// trial solve takes no more work than with blocks.
func (inv *Inverse) tryUpgrade(ctx context.Context) error {
	u := &inv.upgrade
	if u.source == nil {
		return nil
	}
	if u.source.fits() {
		m := inv.factor(ctx, u.source, u.largest)
		if m == nil && ctx.Err() != nil {
			return ctx.Err()
		} else if m != nil {
			if faster, err := inv.newTrial(m).run(ctx, trialResidual, int(u.work/m.work)); err != nil {
				return err
			} else if faster {
				u.m = m
			}
		}
	}
	u.source = nil
	return nil
}
