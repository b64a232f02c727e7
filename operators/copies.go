package operators

import "math"

// storedMatrix is an operator whose products are those of a stored matrix.
type storedMatrix interface{ stored() *storage }

func (s *storage) stored() *storage { return s }

// copies builds lower-precision copies of a matrix once they are likely to save time. The
// choice rests on sizes and counts, never on a clock, so that a run repeats exactly.
//
// The number of products to come is unknown. So a copy is built only after ten times the
// work of building it has gone into products with the matrix. If the run ends just then,
// the copy has added at most a tenth to its time.
type copies struct {
	matrix *storage
	size   func(Rounding) float64 // the norm of the rounding error that the caller needs
	levels []copyLevel            // the cheapest first

	threshold float64 // the work, in products, after which a copy is built
	work      float64 // the work done, in products, less the threshold of each copy built
}

// copyLevel is a matrix at one precision.
type copyLevel struct {
	precision Precision
	op        Linear  // nil until it is built
	err       float64 // the norm of its rounding error: predicted until op is built, and NaN before that
}

// thresholds are the sizes from which a lower precision saves time. Smaller matrices stay
// in the cache, and in short sparse rows reading the indices takes most of the time.
type thresholds struct {
	dense, half, sparse, row int     // entries
	workRatio                float64 // the work that must precede a copy, over the work of building it
}

var worthwhile = thresholds{dense: 1 << 18, half: 1 << 23, sparse: 1 << 21, row: 16, workRatio: 10}

// newCopies returns nil if op is not a stored matrix, or if no copy of it would save
// time.
func newCopies(op Operator, size func(Rounding) float64) *copies {
	s, ok := op.(storedMatrix)
	if !ok {
		return nil
	}
	m := s.stored().matrix
	rows, _ := m.Dims()
	entries, buildCost := m.Entries(), 16.0 // in products
	switch {
	case m.Sparse() && entries < max(worthwhile.sparse, worthwhile.row*rows), entries < worthwhile.dense:
		return nil
	case m.Sparse():
		buildCost = 30
	case m.Symmetric():
		buildCost = 10
	}
	c := &copies{matrix: s.stored(), size: size, threshold: worthwhile.workRatio * buildCost}
	if !m.Sparse() && entries >= worthwhile.half {
		c.levels = append(c.levels, copyLevel{precision: Half, err: math.NaN()})
	}
	c.levels = append(c.levels, copyLevel{precision: Single, err: math.NaN()})
	return c
}

// addWork records work equivalent to the given number of products.
func (c *copies) addWork(products float64) {
	if c != nil {
		c.work += products
	}
}

// within returns the cheapest copy whose rounding error is at most limit, with the norm
// of that error. It returns nil if there is none.
func (c *copies) within(limit float64) (Linear, float64) {
	if c == nil || !(limit > 0) {
		return nil, 0
	}
	for k := range c.levels {
		l := &c.levels[k]
		if l.op == nil && c.work >= c.threshold {
			c.consider(l, limit)
		}
		if l.op != nil && l.err <= limit {
			return l.op, l.err
		}
	}
	return nil, 0
}

// consider builds the copy if its predicted rounding error is at most limit.
func (c *copies) consider(l *copyLevel, limit float64) {
	if math.IsNaN(l.err) {
		l.err = c.size(c.matrix.Forecast(l.precision)) / 2 // the actual error is usually at most half the a priori bound
	}
	if l.err <= limit {
		op, rounding := c.matrix.Rounded(l.precision)
		l.op, l.err, c.work = op, c.size(rounding), c.work-c.threshold
	}
}
