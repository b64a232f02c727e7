package system

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Part is the user's code on one rank. Every vector is that rank's part, and may be empty. Each
// method is called on all the ranks together. It finds dst zero, and may overwrite dx and dy
// but no other input.
type Part interface {
	// Background returns xb, which the caller keeps.
	Background() ([]float64, error)

	// Covariance sets dst to Bv.
	Covariance(dst, v []float64) error

	// Apply returns the simulated observations, with NaN where they are not defined. The caller
	// has finished with them before its next call.
	Apply(x []float64) ([]float64, error)

	Tangent(dst, x, dx []float64) error
	Adjoint(dst, x, dy []float64) error

	// Writes reports whether Write may be called.
	Writes() bool
	Write(x []float64, folder string) error
}

// Communicator joins the ranks, all of which call each method together. whole is used only on
// rank 0, and is the parts end to end. lengths has that of each rank's part.
type Communicator interface {
	Rank() int
	Size() int
	Scatter(part, whole []float64, lengths []int) error
	Gather(whole, part []float64, lengths []int) error

	// Sum replaces each value by its sum over the ranks, on all of them.
	Sum(values []float64) error
}

// Alone is the communicator of a single process.
type Alone struct{}

// Rank is 0.
func (Alone) Rank() int { return 0 }

// Size is 1.
func (Alone) Size() int { return 1 }

// Scatter copies.
func (Alone) Scatter(part, whole []float64, _ []int) error {
	copy(part, whole)
	return nil
}

// Gather copies.
func (Alone) Gather(whole, part []float64, _ []int) error {
	copy(whole, part)
	return nil
}

// Sum changes nothing.
func (Alone) Sum([]float64) error { return nil }

// Rank is one rank of a system. It keeps six vectors of the length of its part of the state.
type Rank struct {
	part        Part
	comm        Communicator
	description Description

	xb, x, v, g []float64
	w, bw       []float64 // of the last coefficients. After a Try, bw is the point xb + Bw
	tried       bool      // the last operation was a Try

	lengths []int // of each rank's observations; nil before the first Try
}

// NewRank must be called on all the ranks together.
func NewRank(part Part, comm Communicator) (*Rank, error) {
	xb, err := part.Background()
	if err != nil {
		return nil, err
	}
	if i := kernels.FirstNotFinite(xb); i >= 0 {
		return nil, fmt.Errorf("background gave %v at index %d of its part", xb[i], i)
	}
	n := len(xb)
	size := []float64{float64(n)}
	if err := comm.Sum(size); err != nil {
		return nil, err
	}
	if size[0] == 0 {
		return nil, errors.New("background gave no values")
	}
	return &Rank{
		part: part, comm: comm, description: Description{Size: int(size[0]), Ranks: comm.Size(), Writes: part.Writes()},
		xb: xb, x: slices.Clone(xb), v: make([]float64, n), g: make([]float64, n), w: make([]float64, n), bw: make([]float64, n),
	}, nil
}

// Describe returns the same on every rank.
func (r *Rank) Describe() Description { return r.description }

// Do must be called on all the ranks together, with the same order. Only rank 0 has vectors; the
// others pass nil. It is never cancelled, since the ranks would not all notice at the same time.
// After an error on one rank, the others may be left waiting for it.
func (r *Rank) Do(_ context.Context, order Order, dst, src []float64) error {
	tried := r.tried
	r.tried = false
	switch op := order.Operation; {
	case op == Try:
		return r.try(dst, src)
	case op == Multiply && r.lengths != nil:
		return r.multiply(dst, src)
	case op == Augment && r.lengths != nil:
		_, err := r.combine(r.g, src, r.v)
		return err
	case op == Move && tried:
		r.x, r.bw, r.v, r.w = r.bw, r.x, r.w, r.v
		return nil
	case op == Draw:
		return r.draw(dst)
	case op == Write && r.description.Writes:
		if err := r.part.Write(r.x, order.Folder); err != nil {
			return err
		}
		return r.comm.Sum(make([]float64, 1)) // which waits for all the ranks
	}
	return fmt.Errorf("it cannot do %v now", order.Operation)
}

// combine sets w to Jᵀz + c·last, and returns the number of observations.
func (r *Rank) combine(w, coefficients, last []float64) (m int, err error) {
	var z []float64
	shared := make([]float64, 3) // m, c, and the largest |z|
	if r.comm.Rank() == 0 {
		z = coefficients[:len(coefficients)-1]
		shared = []float64{float64(len(z)), coefficients[len(z)], floats.Norm(z, math.Inf(1))}
	}
	if err := r.comm.Sum(shared); err != nil {
		return 0, err
	}
	m, c, observed := int(shared[0]), shared[1], shared[2] != 0
	if (observed || r.lengths != nil) && m != numeric.Sum(r.lengths) {
		return 0, fmt.Errorf("it was sent coefficients for %d observations, but has simulated %d", m, numeric.Sum(r.lengths))
	}
	if clear(w); observed {
		mine := make([]float64, r.lengths[r.comm.Rank()])
		if err := r.comm.Scatter(mine, z, r.lengths); err != nil {
			return 0, err
		}
		if err := finite("adjoint", w, r.part.Adjoint(w, r.x, mine)); err != nil {
			return 0, err
		}
	}
	floats.AddScaled(w, c, last)
	return m, nil
}

func (r *Rank) covariance(dst, v []float64) error {
	clear(dst)
	return finite("covariance", dst, r.part.Covariance(dst, v))
}

// finite returns the error of a method, or else one for a result that is not finite.
func finite(method string, result []float64, err error) error {
	if i := kernels.FirstNotFinite(result); err == nil && i >= 0 {
		return fmt.Errorf("%s gave %v at index %d of its part", method, result[i], i)
	}
	return err
}

func (r *Rank) multiply(dst, coefficients []float64) error {
	if _, err := r.combine(r.w, coefficients, r.g); err != nil {
		return err
	}
	if err := r.covariance(r.bw, r.w); err != nil {
		return err
	}
	mine := make([]float64, r.lengths[r.comm.Rank()])
	product := floats.Dot(r.g, r.bw) // before Tangent can overwrite bw
	if err := finite("tangent", mine, r.part.Tangent(mine, r.x, r.bw)); err != nil {
		return err
	}
	return r.answer(dst, mine, product)
}

func (r *Rank) try(dst, coefficients []float64) error {
	m, err := r.combine(r.w, coefficients, r.v)
	if err == nil {
		err = r.covariance(r.bw, r.w)
	}
	if err != nil {
		return err
	}
	norm, terms := floats.Dot(r.w, r.bw), 0.0
	floats.Add(r.bw, r.xb)
	for i, w := range r.w {
		terms += math.Abs(w) * (math.Abs(r.bw[i]) + math.Abs(r.xb[i]))
	}
	mine, err := r.part.Apply(r.bw)
	if err != nil {
		return err
	}
	if r.lengths == nil {
		if err := r.countObservations(len(mine), m); err != nil {
			return err
		}
	}
	if first := r.lengths[r.comm.Rank()]; len(mine) != first {
		return fmt.Errorf("apply gave %d values, after %d the first time", len(mine), first)
	}
	r.tried = true
	return r.answer(dst, mine, norm, terms)
}

// countObservations tells every rank how many each has. They must be m in all.
func (r *Rank) countObservations(mine, m int) error {
	counts := make([]float64, r.comm.Size())
	counts[r.comm.Rank()] = float64(mine)
	if err := r.comm.Sum(counts); err != nil {
		return err
	}
	var lengths []int
	for _, count := range counts {
		lengths = append(lengths, int(count))
	}
	if numeric.Sum(lengths) != m {
		err := fmt.Errorf("%w: apply gives %d simulated observations, but the groups have %d rows in all", operators.ErrSize, numeric.Sum(lengths), m)
		if len(lengths) > 1 {
			err = fmt.Errorf("%w; the ranks give %v", err, lengths)
		}
		return err
	}
	r.lengths = lengths
	return nil
}

// answer fills dst with all the ranks' observations, and then with the sums of their scalars.
func (r *Rank) answer(dst, mine []float64, scalars ...float64) error {
	if err := r.comm.Sum(scalars); err != nil {
		return err
	}
	if r.comm.Rank() == 0 {
		m := len(dst) - len(scalars)
		copy(dst[m:], scalars)
		dst = dst[:m]
	}
	return r.comm.Gather(dst, mine, r.lengths)
}

// equilibration has the number of random products in each step of Ruiz's scaling. A step takes the
// square root of the ratio between the units of two correlated variables, so six reduce 1e20 to 2.
// The last has several, so that no variable seems far smaller than it is by chance.
var equilibration = [...]int{1, 1, 1, 1, 1, 3}

// draw gives each variable of a random vector the size of one over its standard deviation,
// so that all take part in a test whatever their units.
func (r *Rank) draw(dst []float64) error {
	rng := rand.New(rand.NewPCG(1, uint64(r.comm.Rank())))
	sigma, bu := slices.Repeat([]float64{1}, len(r.v)), make([]float64, len(r.v))
	random := func(u, bu []float64) error {
		for i, s := range sigma {
			if u[i] = 0; s > 0 {
				u[i] = numeric.SignedNearOne(rng) / s
			}
		}
		return r.covariance(bu, u)
	}
	for _, samples := range equilibration {
		clear(bu)
		for range samples {
			if err := random(r.w, r.bw); err != nil {
				return err
			}
			for i, b := range r.bw {
				bu[i] += math.Abs(b) / float64(samples)
			}
		}
		for i, s := range sigma {
			sigma[i] = math.Sqrt(s) * math.Sqrt(bu[i])
		}
	}
	u, t, bt := r.v, r.w, r.bw
	if err := random(u, bu); err != nil {
		return err
	}
	if err := random(t, bt); err != nil {
		return err
	}
	products := []float64{floats.Dot(u, bu), floats.Dot(t, bt), floats.Dot(u, bt), floats.Dot(t, bu)}
	err := r.comm.Sum(products)
	copy(dst, products)
	return err
}
