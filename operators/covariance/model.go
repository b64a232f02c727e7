package covariance

import (
	"fmt"
	"slices"
	"strings"

	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/radial"
)

// Correlation is a function c of the distance s, measured in lengths.
type Correlation int

// The correlation functions.
const (
	SOAR        Correlation = iota // (1 + s)·exp(−s), the second-order autoregressive function
	Gaussian                       // exp(−s²/2)
	Exponential                    // exp(−s)
	GaspariCohn                    // Gaspari and Cohn's fifth-order piecewise function, zero from s = 2
)

var names = []string{SOAR: "soar", Gaussian: "gaussian", Exponential: "exponential", GaspariCohn: "gaspari-cohn"}

// reach is the s from which a correlation is zero, or under 1e-20 and taken as zero. Even
// summed over a whole row, the correlations beyond it are below rounding. Keeping them
// would lead to subnormal numbers, which many processors multiply very slowly.
var reach = [...]float64{SOAR: 50, Gaussian: 9.6, Exponential: 46.1, GaspariCohn: 2}

func (c Correlation) known() bool { return c >= 0 && int(c) < len(names) }

// String returns the name that a run file uses.
func (c Correlation) String() string {
	if !c.known() {
		return fmt.Sprintf("Correlation(%d)", int(c))
	}
	return names[c]
}

// UnmarshalText reads soar, gaussian, exponential or gaspari-cohn.
func (c *Correlation) UnmarshalText(text []byte) error {
	k := slices.Index(names, string(text))
	if k < 0 {
		return fmt.Errorf("unknown correlation %q: use one of %s", text, strings.Join(names, ", "))
	}
	*c = Correlation(k)
	return nil
}

func (c Correlation) at(s float64) float64 {
	switch {
	case s >= reach[c]:
		return 0
	case c == SOAR:
		return radial.SOAR(s)
	case c == Gaussian:
		return radial.Gaussian(s)
	case c == Exponential:
		return radial.Exponential(s)
	}
	return radial.GaspariCohn(s)
}

// Model is a correlation model: it says how the errors at two points are correlated.
type Model struct {
	Correlation Correlation

	// Length scales the distance: in kilometres on the globe, and otherwise in
	// the unit of the coordinates. It must be positive.
	Length float64

	// Nugget, from 0 to 1, is the fraction of each variance that is uncorrelated with
	// every other point. Without one, repeated points make the covariance singular.
	Nugget float64
}

func (m Model) validate() error {
	switch {
	case !m.Correlation.known():
		return fmt.Errorf("unknown %v: use one of %s", m.Correlation, strings.Join(names, ", "))
	case m.Length <= 0 || !numeric.Finite(m.Length):
		return fmt.Errorf("the correlation length is %v, but must be positive and finite", m.Length)
	case !(m.Nugget >= 0 && m.Nugget <= 1):
		return fmt.Errorf("the nugget is %v, but must be a fraction of the variance, from 0 to 1", m.Nugget)
	}
	return nil
}

// shared returns the correlation of two different points that are s lengths apart.
func (m Model) shared(s float64) float64 { return (1 - m.Nugget) * m.Correlation.at(s) }
