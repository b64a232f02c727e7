package spec

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/trustvar/trustvar/internal/app/runfile/yamldoc"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/trustregion"
)

func solver(v yamldoc.Value) trustregion.Settings {
	v.Keys("tolerance", "epsilon", "accuracy", "space", "precision", "reorthogonalize", "max_iterations", "max_cg_iterations", "max_time", "memory", "check_adjoint")
	reorthogonalize, rule := v.Get("reorthogonalize"), accuracy(v.Get("accuracy"))
	return trustregion.Settings{
		Tolerance:         v.Get("tolerance").Number(aFraction, isFraction),
		Epsilon:           epsilon(v.Get("epsilon")),
		Accuracy:          rule,
		Space:             space(v, rule),
		DoublePrecision:   v.Get("precision").Word("auto", "double") == "double",
		NoReorthogonalize: reorthogonalize.Given() && !reorthogonalize.Bool(),
		MaxIterations:     v.Get("max_iterations").Int(1, math.MaxInt32),
		MaxCGIterations:   v.Get("max_cg_iterations").Int(1, math.MaxInt32),
		MaxTime:           duration(v.Get("max_time")),
		Memory:            byteCount(v.Get("memory")),
	}
}

// space takes the default accuracy, if it is written out, as a wish for inner solves. The solver
// does the same for the other rules.
func space(solver yamldoc.Value, rule subproblem.Rule) trustregion.Space {
	switch word := solver.Get("space").Word("auto", "state", "observation"); {
	case word == "observation":
		return trustregion.ObservationSpace
	case word == "state" || solver.Get("accuracy").Given() && rule == subproblem.Adaptive():
		return trustregion.StateSpace
	}
	return trustregion.AutoSpace
}

const aFraction = "a number above 0 and below 1"

func isFraction(x float64) bool { return x > 0 && x < 1 }

func epsilon(v yamldoc.Value) float64 {
	const what = "auto or " + aFraction
	if v.Text(what) == "auto" {
		return 0
	}
	return v.Number(what, isFraction)
}

func accuracy(v yamldoc.Value) subproblem.Rule {
	const forms = "adaptive, paper, full or {fixed: TOLERANCE}"
	if !v.IsMap() {
		if v.IsNumber() || v.Text(forms) == "fixed" {
			v.Expected(forms)
		}
		switch v.Word("adaptive", "paper", "full") {
		case "paper":
			return subproblem.Paper(subproblem.Spectrum{})
		case "full":
			return subproblem.Full()
		}
		return subproblem.Adaptive()
	}

	v.Keys("fixed", "paper")
	switch v.OneOf("fixed", "paper") {
	case "fixed":
		return subproblem.Fixed(v.Get("fixed").Number(aFraction, isFraction))
	case "paper":
		return subproblem.Paper(spectrum(v.Get("paper")))
	}
	v.Expected(forms)
	return subproblem.Adaptive()
}

func spectrum(v yamldoc.Value) subproblem.Spectrum {
	v.Keys("largest_eigenvalue", "trace")
	s := subproblem.Spectrum{Largest: v.Get("largest_eigenvalue").Positive(), Trace: v.Get("trace").Positive()}
	if s.Trace > 0 && s.Trace < s.Largest {
		v.Get("trace").Failf("is the sum of the eigenvalues, so it cannot be below largest_eigenvalue")
	}
	return s
}

func duration(v yamldoc.Value) time.Duration {
	const what = "a positive time, in seconds or such as 90s, 10m or 1h30m"
	if v.IsNumber() {
		seconds := v.Number(what, func(x float64) bool { return x >= 1e-9 && x <= 1e9 })
		return time.Duration(math.Ceil(seconds * float64(time.Second)))
	}
	d, err := time.ParseDuration(strings.ReplaceAll(v.Text(what), " ", ""))
	if v.Given() && (err != nil || d <= 0) {
		v.Expected(what)
	}
	return d
}

var byteUnits = regexp.MustCompile(`^([\d.]+) *(?:([KMGT])(I?)B?|B)$`)

func byteCount(v yamldoc.Value) int64 {
	const what = "a positive size, in bytes or such as 500MB, 2GB or 2GiB"
	inRange := func(x float64) bool { return x >= 1 && x <= 1e18 }
	if !v.Given() || v.IsNumber() {
		return int64(v.Number(what, inRange))
	}
	if m := byteUnits.FindStringSubmatch(strings.ToUpper(v.Text(what))); m != nil {
		count, err := strconv.ParseFloat(m[1], 64)
		base := 1000.0
		if m[3] != "" {
			base = 1024
		}
		if m[2] != "" {
			count *= math.Pow(base, float64(1+strings.Index("KMGT", m[2])))
		}
		if err == nil && inRange(count) {
			return int64(count)
		}
	}
	v.Expected(what)
	return 0
}
