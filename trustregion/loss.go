package trustregion

import (
	"fmt"
	"math"
)

// Loss replaces z²/2, for a departure of z standard deviations, by a function that
// grows more slowly beyond a scale k, so that outliers count for less. The zero
// value is z²/2 itself.
type Loss struct {
	kind lossKind
	k    float64
}

type lossKind int

const (
	squaredLoss lossKind = iota
	huberLoss
	softL1Loss
	cauchyLoss
)

// Huber is z²/2 up to |z| = k, and k|z| − k²/2 beyond.
func Huber(k float64) Loss { return Loss{huberLoss, k} }

// SoftL1 is k²(√(1 + z²/k²) − 1).
func SoftL1(k float64) Loss { return Loss{softL1Loss, k} }

// Cauchy is (k²/2)·log(1 + z²/k²). It is not convex, and all but ignores gross errors.
func Cauchy(k float64) Loss { return Loss{cauchyLoss, k} }

// maxLossScale keeps k² and 1/k² far from overflow.
const maxLossScale = 1e100

func (l Loss) robust() bool { return l.kind != squaredLoss }

func (l Loss) validate() error {
	if l.robust() && !(l.k > 1/maxLossScale && l.k < maxLossScale) {
		return fmt.Errorf("the scale of a loss must be a positive number, not %v", l.k)
	}
	return nil
}

// at returns the loss ρ at z, the weight ρ′/z of that departure in the gradient,
// and the curvature ρ″.
func (l Loss) at(z float64) (value, weight, curvature float64) {
	u := math.Abs(z) / l.k
	switch {
	case l.kind == huberLoss && u > 1:
		return l.k * (math.Abs(z) - l.k/2), 1 / u, 0
	case l.kind == softL1Loss:
		root := math.Hypot(1, u)
		return z / (root + 1) * z, 1 / root, 1 / (root * root * root)
	case l.kind == cauchyLoss:
		weight = 1 / (1 + u*u)
		return l.k * l.k / 2 * math.Log1p(u*u), weight, weight * (2*weight - 1)
	}
	return z * z / 2, 1, 1
}

// Weight returns the share of its full weight that a departure of z standard deviations has in
// the gradient. It is 1 for least squares.
func (l Loss) Weight(z float64) float64 {
	_, weight, _ := l.at(z)
	return weight
}

// slope returns ρ′(z).
func (l Loss) slope(z float64) float64 { return l.Weight(z) * z }
