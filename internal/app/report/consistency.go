package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/trustvar/trustvar/internal/app/experiment"
)

// outside is the chance that right covariances give a value outside the range.
const outside = 0.01

// consistency is twice the cost over its degrees of freedom. If the covariances are right and the
// problem is linear, twice the cost follows a χ² distribution, which gives the range.
type consistency struct {
	name             string
	value, low, high float64
	unjudged         string // why the range does not apply, or ""
	fit, ensemble    bool
	rejected         bool // quality control has removed some rows
}

// consistency returns nil if the run states no covariances to test.
func (r *Report) consistency() *consistency {
	c, freedom := &consistency{name: "2J/m", fit: r.run.Parameters != nil, ensemble: r.run.Ensemble != nil}, 0
	if u := r.fit.Uncertainty; c.fit && u != nil && !u.Scaled {
		c.name, freedom = "Reduced χ²", u.DegreesOfFreedom
	} else if d := r.document.Diagnostics; !c.fit && d != nil {
		freedom = d.Used
	}
	if freedom <= 0 {
		return nil
	}
	m := float64(freedom)
	chiSquared := distuv.ChiSquared{K: m}
	c.value, c.low, c.high = 2*r.result.Cost/m, chiSquared.Quantile(outside/2)/m, chiSquared.Quantile(1-outside/2)/m
	c.rejected = slices.ContainsFunc(r.document.Observations, func(g group) bool {
		return g.LeftOut[experiment.Rejected]+g.LeftOut[experiment.RejectedByBuddies] > 0
	})
	if !r.document.Converged {
		c.unjudged = "the run did not converge"
	} else if slices.ContainsFunc(r.run.Groups, func(g *experiment.Group) bool { return g.Loss != nil }) {
		c.unjudged = "a robust loss lowers it"
	}
	return c
}

func (c *consistency) isOutside() bool {
	return c.unjudged == "" && (c.value < c.low || c.value > c.high)
}

// format gives three digits, or as many more as tell the value from the ends of its range.
func (c *consistency) format(v float64) string {
	digits := 3
	same := func(end float64) bool {
		return fmt.Sprintf("%.*g", digits, end) == fmt.Sprintf("%.*g", digits, c.value)
	}
	for digits < 6 && (same(c.low) || same(c.high)) {
		digits++
	}
	return strings.TrimSuffix(fmt.Sprintf("%#.*g", digits, v), ".")
}

func (c *consistency) text() string { return c.format(c.value) }

func (c *consistency) verdict() string {
	where := "within"
	switch {
	case c.unjudged != "":
		return "not judged, since " + c.unjudged
	case c.value < c.low:
		where = "too low, below"
	case c.value > c.high:
		where = "too high, above"
	}
	return fmt.Sprintf("%s its range of %s to %s", where, c.format(c.low), c.format(c.high))
}

// advice says what a value outside the range suggests, in sentences.
func (c *consistency) advice() []string {
	if !c.isOutside() {
		return nil
	}
	cause := "The departures are larger than the covariances allow: a sigma is too small, or there is a bias or a gross error."
	if c.fit {
		cause = "The residuals are larger than the covariances allow: a sigma is too small, or the model does not suit the data."
	}
	if c.value < c.low {
		cause = "The data agree better than the covariances predict: a sigma is probably too large."
		if c.rejected {
			cause = strings.TrimSuffix(cause, ".") + ", or good rows are being rejected."
		}
	}
	factor := fmt.Sprintf("Multiplying every sigma by %.3g would bring it near 1", math.Sqrt(c.value))
	switch {
	case c.ensemble:
		return []string{cause, "The background's sigma is the ensemble's spread, which grows with its inflation."}
	case c.value == 0:
		return []string{cause}
	case c.fit:
		return []string{cause, factor + "."}
	}
	return []string{cause, factor + `; "trustvar tune" estimates each one.`}
}
