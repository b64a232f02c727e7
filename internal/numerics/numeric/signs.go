package numeric

import (
	"math"
	"math/rand/v2"
)

// SignedNearOne returns a number of random sign whose size is uniform from 0.5 to 1.5. A
// test vector of these leaves no component out by chance, as one of normal deviates would.
func SignedNearOne(rng *rand.Rand) float64 {
	u := 2*rng.Float64() - 1
	return u + math.Copysign(0.5, u)
}
