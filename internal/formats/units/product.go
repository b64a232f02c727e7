package units

import (
	"math"
	"regexp"
	"strconv"
	"strings"
)

// product is a unit made of powers of SI symbols, such as "mmol m-3".
type product struct {
	scale float64
	// The powers above and below the line are kept apart, since mol/mol and kg/kg are not one quantity.
	powers [2][len(bases)]int
}

var (
	bases    = [...]string{"s", "m", "g", "mol", "K", "Pa", "N", "J", "W"}
	prefixes = map[string]float64{"": 1, "G": 1e9, "M": 1e6, "k": 1e3, "h": 1e2, "d": 1e-1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}

	// durations are in seconds, which take no prefix: "ms-1" is a speed far more often than a frequency.
	durations = map[string]float64{"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400}
	synonyms  = map[string]string{"ppm": "umol/mol", "ppmv": "umol/mol", "ppb": "nmol/mol", "ppbv": "nmol/mol", "pptv": "pmol/mol"}

	notation = strings.NewReplacer("**", "", "^", "", "*", " ", ".", " ", "·", " ", "⁻", "-", "¹", "1", "²", "2", "³", "3")
	power    = regexp.MustCompile(`^(\pL+)(-?[1-9])?$`)
)

func parseProduct(name string) (p product, ok bool) {
	if synonym, found := synonyms[name]; found {
		name = synonym
	}
	p.scale = 1
	for k, part := range strings.Split(notation.Replace(name), "/") {
		factors := strings.Fields(part)
		if len(factors) == 0 || k > 0 && len(factors) > 1 { // people read "kg/m2 s" in two ways
			return p, false
		}
		for _, factor := range factors {
			if !p.multiply(factor, k > 0) {
				return p, false
			}
		}
	}
	return p, p.scale > 1e-100 && p.scale < 1e100
}

func (p *product) multiply(factor string, divide bool) (ok bool) {
	m := power.FindStringSubmatch(factor)
	if m == nil {
		return false
	}
	exponent, err := strconv.Atoi(m[2])
	if err != nil {
		exponent = 1
	}
	if divide {
		exponent = -exponent
	}
	base, scale := 0, durations[m[1]]
	for k := 1; scale == 0 && k < len(bases); k++ {
		if prefix, found := strings.CutSuffix(m[1], bases[k]); found {
			base, scale = k, prefixes[prefix]
		}
	}
	side := 0
	if exponent < 0 {
		side = 1
	}
	p.powers[side][base] += exponent
	p.scale *= math.Pow(scale, float64(exponent))
	return scale != 0
}

// convertProducts relates units that differ only in their prefixes and their units of time.
func convertProducts(from, to string) (Conversion, Relation) {
	c := Conversion{From: from, To: to, scale: 1}
	a, okFrom := parseProduct(from)
	b, okTo := parseProduct(to)
	switch {
	case !okFrom || !okTo || a.powers != b.powers:
		return c, Unknown
	case math.Abs(a.scale/b.scale-1) < 1e-12:
		return c, Same
	}
	c.scale = a.scale / b.scale
	return c, Converts
}
