package runner

import (
	"context"
	"fmt"
	"slices"

	"github.com/trustvar/trustvar/internal/app/experiment"
	"github.com/trustvar/trustvar/internal/app/report"
	"github.com/trustvar/trustvar/internal/app/verify"
	"github.com/trustvar/trustvar/internal/message"
	"github.com/trustvar/trustvar/trustregion"
)

// diagnose tests the plugins at the point where the solver could get no further, and returns
// what it finds as warnings. After a run that converged with a noisy cost, it reports only a plugin
// that is not deterministic. It does not test a program on files for that, whose runs are costly.
func (r *Run) diagnose(ctx context.Context, result trustregion.Result) (findings []string) {
	parts := slices.DeleteFunc(r.PluginParts(), func(p experiment.Part) bool { return p.Formula && p.Covariance == nil })
	if r.Experiment.System != nil {
		parts = append(parts, experiment.Part{Name: "system"}) // the only one with neither an operator nor a covariance
	}
	stuck := result.Status == trustregion.Stalled || result.Status == trustregion.AccuracyLimit
	if len(parts) == 0 || r.Experiment.Smoothed() || !stuck && (!report.ConvergedInNoise(result) || r.programs() != nil) {
		return nil
	}
	ctx, cancel := r.withTimeLimit(ctx)
	defer cancel()
	single := false
	for _, part := range parts {
		name := message.Name(part.Name)
		tests, err := r.testAt(ctx, part, result.X)
		if err != nil {
			return append(findings, fmt.Sprintf("%s: it could not be tested at the final point: %v", name, err))
		}
		// The other tests mean nothing if the results do not repeat.
		if i := slices.IndexFunc(tests, verify.Test.Varies); i >= 0 {
			tests = tests[i : i+1]
		}
		for _, t := range tests {
			if stuck && t.Verdict == verify.Failed || t.Varies() {
				findings = append(findings, fmt.Sprintf("%s: at the final point, %s (relative mismatch %.1e)", name, t.Meaning(), t.Mismatch))
			}
			single = single || t.Verdict == verify.Marginal
		}
	}
	switch {
	case findings != nil || !stuck:
		return findings
	case single:
		return []string{"at the final point the plugins are deterministic, but their derivatives are right only to single precision"}
	}
	return []string{"at the final point the plugins are deterministic, and no fault shows in any tangent or adjoint that they have"}
}

func (r *Run) testAt(ctx context.Context, part experiment.Part, x []float64) (tests []verify.Test, err error) {
	if part.Operator == nil && part.Covariance == nil {
		return r.SystemTests().Tests(ctx)
	}
	if part.Operator != nil && !part.Formula {
		at, err := r.Place(ctx, part)
		if err != nil {
			return nil, err
		}
		at.X, at.Exact = x[:len(at.X)], true
		if tests, err = verify.Map(ctx, part.Operator, at); err != nil {
			return nil, err
		}
	}
	if part.Covariance == nil {
		return tests, nil
	}
	test, err := verify.Product(ctx, part.Covariance)
	return append(tests, test), err
}
