package covariance

import (
	"cmp"
	"fmt"
)

// Matern is the correlation of implicit diffusion, (I − Length²·∇²)^(−Order),
// normalised to a variance of exactly 1. As the spacing of the points shrinks it
// tends to the Matérn function of s = d/Length,
//
//	c(s) = 2^(1−ν)/Γ(ν) · s^ν·K_ν(s) ,
//
// whose smoothness ν is Order − 1/2 on a line and Order − 1 on the globe.
// [Exponential] is ν = 1/2 and [SOAR] is ν = 3/2, with the same length.
type Matern struct {
	// Length is in kilometres on the globe, and in components on a line or ring.
	Length float64

	// Order is from 1 to 8 on a line or ring, and from 2 to 8 on the globe. Zero
	// means 2. The cost of the diffusion is in proportion to it.
	Order int

	// Nugget is as in [Model].
	Nugget float64
}

const maxOrder = 8

// grain is the fewest points for which running the diffusion on another core saves more
// time than starting it there takes.
const grain = 1 << 15

// checked returns m with its default filled in.
func (m Matern) checked(lowestOrder int) (Matern, error) {
	m.Order = cmp.Or(m.Order, 2)
	if m.Order < lowestOrder || m.Order > maxOrder {
		return m, fmt.Errorf("the order of the Matérn correlation is %d, but here must be from %d to %d", m.Order, lowestOrder, maxOrder)
	}
	return m, m.model().validate()
}

// model returns the parameters that every correlation has.
func (m Matern) model() Model { return Model{Length: m.Length, Nugget: m.Nugget} }

// underflowGuard is the size below which a decaying recurrence is flushed to zero.
// Otherwise it would reach the subnormal numbers and stay there, and many processors
// multiply those very slowly.
const underflowGuard = 1e-200
