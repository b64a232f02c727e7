package operators

import "math"

// storedMatrix is an operator whose products are those of a stored matrix.
type storedMatrix interface{ stored() *storage }

func (s *storage) stored() *storage { return s }

// copies builds the rounded copies of a matrix once that pays. The choice rests
// on sizes and counts, never on a clock, so that a run repeats exactly.
//
// Nobody knows how many products are to come. So a copy waits until ten times its
// price has been spent on the matrix, and adds at most a tenth if the run ends there.
type copies struct {
	matrix *storage
	size   func(Rounding) float64 // the bound that matters to the user of the copies
	levels []copyLevel            // the cheapest first

	wait   float64 // ten times the price of a copy, in products
	credit float64 // the work done, in products, that no copy has claimed
}

// copyLevel is a matrix at one precision.
type copyLevel struct {
	precision Precision
	op        Linear  // nil until it is built
	err       float64 // the size of its rounding, or the hope for that; NaN until it is forecast
}

// thresholds say when a lower precision pays. Smaller matrices stay in the cache,
// and short sparse rows are dominated by their indices.
type thresholds struct {
	dense, half, sparse, row int     // entries
	patience                 float64 // the multiple of its price that a copy waits for
}

var worthwhile = thresholds{dense: 1 << 18, half: 1 << 23, sparse: 1 << 21, row: 16, patience: 10}

// newCopies returns nil if op has no copies worth having.
func newCopies(op Operator, size func(Rounding) float64) *copies {
	s, ok := op.(storedMatrix)
	if !ok {
		return nil
	}
	m := s.stored().matrix
	rows, _ := m.Dims()
	entries, price := m.Entries(), 16.0 // in products
	switch {
	case m.Sparse() && entries < max(worthwhile.sparse, worthwhile.row*rows), entries < worthwhile.dense:
		return nil
	case m.Sparse():
		price = 30
	case m.Symmetric():
		price = 10
	}
	c := &copies{matrix: s.stored(), size: size, wait: worthwhile.patience * price}
	if !m.Sparse() && entries >= worthwhile.half {
		c.levels = append(c.levels, copyLevel{precision: Half, err: math.NaN()})
	}
	c.levels = append(c.levels, copyLevel{precision: Single, err: math.NaN()})
	return c
}

// spend records work that took as long as so many products.
func (c *copies) spend(products float64) {
	if c != nil {
		c.credit += products
	}
}

// within returns the cheapest copy whose rounding is at most limit, and the size
// of that rounding, or nil.
func (c *copies) within(limit float64) (Linear, float64) {
	if c == nil || !(limit > 0) {
		return nil, 0
	}
	for k := range c.levels {
		l := &c.levels[k]
		if l.op == nil && c.credit >= c.wait {
			c.consider(l, limit)
		}
		if l.op != nil && l.err <= limit {
			return l.op, l.err
		}
	}
	return nil, 0
}

func (c *copies) consider(l *copyLevel, limit float64) {
	if math.IsNaN(l.err) {
		l.err = c.size(c.matrix.Forecast(l.precision)) / 2 // the errors made are half the worst, or less
	}
	if l.err <= limit {
		op, rounding := c.matrix.Rounded(l.precision)
		l.op, l.err, c.credit = op, c.size(rounding), c.credit-c.wait
	}
}
