package covariance

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Sum returns Σ weights[k]·parts[k], such as the hybrid of a static covariance and
// an [Ensemble]. The weights multiply variances and need not add up to 1. The
// result keeps the parts, and must not be used by two goroutines at once.
func Sum(weights []float64, parts ...operators.Structured) (operators.Structured, error) {
	if len(parts) == 0 || len(weights) != len(parts) {
		return nil, fmt.Errorf("%w: %d weights for %d covariances: give one or more, and a weight for each",
			operators.ErrSize, len(weights), len(parts))
	}
	s := &sum{}
	var diagonal, floor []float64
	for k, part := range parts {
		n, err := sizeOfPart(part, fmt.Sprintf("covariance %d of the sum (counting from 0)", k))
		if err != nil {
			return nil, err
		}
		if k == 0 {
			diagonal, floor, s.work = make([]float64, n), make([]float64, n), make([]float64, n)
		}
		w := weights[k]
		switch {
		case n != len(diagonal):
			return nil, fmt.Errorf("%w: covariance %d of the sum (counting from 0) is of %d values, but the first is of %d",
				operators.ErrSize, k, n, len(diagonal))
		case w < 0 || !numeric.Finite(w):
			return nil, fmt.Errorf("weight %d of the sum (counting from 0) is %v, but must be finite and 0 or more", k, w)
		case w > 0:
			d, f := part.Diagonal()
			kernels.Axpy(w, d, diagonal)
			kernels.Axpy(w, f, floor)
			s.weights, s.parts = append(s.weights, w), append(s.parts, part)
		}
	}
	s.variances = variancesOf(diagonal, floor)
	return s, nil
}

type sum struct {
	variances
	weights, work []float64
	parts         []operators.Structured
}

// Apply implements [operators.Operator].
func (s *sum) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	if err := s.ready(ctx, dst, x); err != nil {
		return operators.Report{}, err
	}
	report := oneProduct
	clear(dst)
	for k, part := range s.parts {
		if err := applyPart(ctx, part, s.work, x, &report); err != nil {
			return report, err
		}
		kernels.Axpy(s.weights[k], s.work, dst)
	}
	return report, nil
}

// Sample implements [Sampler].
func (s *sum) Sample(ctx context.Context, dst []float64, source Source) error {
	if err := s.ready(ctx, dst, dst); err != nil {
		return err
	}
	clear(dst)
	for k, part := range s.parts {
		if err := source.Draw(ctx, s.work, part); err != nil {
			return err
		}
		kernels.Axpy(math.Sqrt(s.weights[k]), s.work, dst)
	}
	return nil
}

// BlockDiagonal returns the covariance of a state that is a concatenation of pieces with
// independent errors. It keeps the blocks, of which any may be given more than once, and
// is as safe for concurrent use as they are.
func BlockDiagonal(blocks ...operators.Structured) (operators.Structured, error) {
	if len(blocks) == 0 {
		return nil, fmt.Errorf("%w: a block-diagonal covariance needs at least one block", operators.ErrSize)
	}
	b := &blockDiagonal{blocks: slices.Clone(blocks), starts: []int{0}}
	var diagonal, floor []float64
	for k, block := range blocks {
		if _, err := sizeOfPart(block, fmt.Sprintf("block %d (counting from 0)", k)); err != nil {
			return nil, err
		}
		d, f := block.Diagonal()
		diagonal, floor = append(diagonal, d...), append(floor, f...)
		b.starts = append(b.starts, len(diagonal))
	}
	b.variances = variancesOf(diagonal, floor)
	return b, nil
}

type blockDiagonal struct {
	variances
	blocks []operators.Structured
	starts []int
}

func (b *blockDiagonal) piece(x []float64, k int) []float64 { return x[b.starts[k]:b.starts[k+1]] }

// Apply implements [operators.Operator].
func (b *blockDiagonal) Apply(ctx context.Context, dst, x []float64, _ operators.Accuracy) (operators.Report, error) {
	report, err := oneProduct, b.ready(ctx, dst, x)
	for k := 0; k < len(b.blocks) && err == nil; k++ {
		err = applyPart(ctx, b.blocks[k], b.piece(dst, k), b.piece(x, k), &report)
	}
	return report, err
}

// Sample implements [Sampler].
func (b *blockDiagonal) Sample(ctx context.Context, dst []float64, source Source) error {
	err := b.ready(ctx, dst, dst)
	for k := 0; k < len(b.blocks) && err == nil; k++ {
		err = source.Draw(ctx, b.piece(dst, k), b.blocks[k])
	}
	return err
}
