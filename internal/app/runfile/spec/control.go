package spec

import (
	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
)

// Reject is the limit on a departure from the background, or from the other rows, in its standard deviations.
type Reject struct {
	yamldoc.Place
	Limit float64
}

// Withhold picks the rows that only score the analysis: those marked by Flags, or
// if that is nil, a random Fraction.
type Withhold struct {
	yamldoc.Place
	Flags    *Vector
	Fraction float64
	Seed     uint64
}

func (s *Spec) reject(v yamldoc.Value) *Reject {
	if !v.Given() {
		return nil
	}
	if s.Background == nil {
		v.Failf("needs a background to measure departures from; without one, use a loss")
	}
	return &Reject{v.Place, v.Number("a positive number of standard deviations", func(x float64) bool { return x > 0 })}
}

func (r reader) withhold(v yamldoc.Value) *Withhold {
	w := &Withhold{Place: v.Place}
	switch {
	case !v.Given():
		return nil
	case v.IsNumber():
		w.Fraction = v.Number(aFraction, isFraction)
	case v.Get("fraction").Given() || v.Get("seed").Given():
		v.Keys("fraction", "seed")
		w.Fraction, w.Seed = v.Need("fraction", "the share to withhold").Number(aFraction, isFraction), seed(v.Get("seed"))
	default:
		w.Flags = r.vector(v)
	}
	return w
}

func seed(v yamldoc.Value) uint64 {
	return uint64(v.Number("a whole number from 0 to 1e15", func(x float64) bool {
		return x >= 0 && x <= 1e15 && x == float64(uint64(x))
	}))
}

// signalSamples reads the diagnostics.
func (s *Spec) signalSamples(v yamldoc.Value) *Count {
	const most = 100_000
	v.Keys(diagnosticKeys...)
	samples := v.Get("signal_samples")
	if !samples.Given() {
		return nil
	}
	count := &Count{Place: samples.Place, N: samples.Int(0, most)}
	if s.Background == nil && count.N > 0 {
		samples.Failf("has no effect without a background")
	}
	return count
}
