package spec

import "github.com/trustvar/trustvar/internal/app/runfile/yamldoc"

// Diagnostics says what is to be found of the posterior.
type Diagnostics struct {
	AnalysisError, AveragingKernel bool
	Samples                        int
	Seed                           uint64
}

var diagnosticKeys = []string{"signal_samples", "analysis_error", "samples", "seed", "averaging_kernel"}

func diagnostics(v yamldoc.Value) Diagnostics {
	const mostSamples = 1_000_000
	d := Diagnostics{
		AnalysisError: v.Get("analysis_error").Bool(), AveragingKernel: v.Get("averaging_kernel").Bool(),
		Samples: v.Get("samples").Int(0, mostSamples), Seed: seed(v.Get("seed")),
	}
	if !v.Get("samples").Given() {
		v.Refuse("has no effect without samples", "seed")
	}
	return d
}
