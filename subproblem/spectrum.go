package subproblem

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Spectrum describes the preconditioned and shifted matrix to [Paper]. Rough
// figures will do, and one left at zero is estimated from a few crude products.
// The paper's λmin is not needed here: it only turns an error in the Euclidean
// norm into ω, and operators report ω itself.
type Spectrum struct {
	Largest float64
	Trace   float64
}

// crude is the accuracy of the products behind the estimates.
const crude = 0.01

func (sp *Spectrum) complete(ctx context.Context, s *solver) (err error) {
	if sp.Largest == 0 {
		if sp.Largest, err = s.estimateLargest(ctx); err != nil {
			return err
		}
	}
	if sp.Trace == 0 {
		sp.Trace, err = s.estimateTrace(ctx)
		// Few samples can give a trace below the largest eigenvalue, or negative.
		sp.Trace = max(sp.Trace, sp.Largest)
	}
	return err
}

// estimateLargest takes a few Lanczos steps, in the form of CG.
func (s *solver) estimateLargest(ctx context.Context) (float64, error) {
	trial, err := new(Workspace).newSolver(s.a, s.b, Settings{
		Accuracy: Fixed(crude), Preconditioner: s.Preconditioner, Shift: s.Shift,
		NoReorthogonalize: true, MaxIterations: 6,
	})
	if err != nil {
		return 0, err
	}
	_, err = trial.iterate(ctx)
	s.cost = s.cost.Add(trial.cost)
	return trial.ritz.Largest(), err
}

// estimateTrace is Hutchinson's estimate: Tr(PA) is the mean of (Pu)ᵀ(Au) over
// vectors u of random signs.
func (s *solver) estimateTrace(ctx context.Context) (float64, error) {
	const samples = 4
	n := len(s.b)
	rng := rand.New(rand.NewPCG(1, 2))
	u, au := make([]float64, n), make([]float64, n)
	pu := u
	if s.preconditioned() {
		pu = make([]float64, n)
	}
	sum := 0.0
	for range samples {
		for i := range u {
			u[i] = float64(2*rng.IntN(2) - 1)
		}
		report, err := s.a.Apply(ctx, au, u, operators.Accuracy{Omega: crude})
		s.cost = s.cost.Add(report.Cost)
		if err == nil && s.preconditioned() {
			_, err = s.Preconditioner.Apply(ctx, pu, u, operators.Accuracy{})
		}
		if err != nil {
			return 0, err
		}
		sum += floats.Dot(pu, au)
	}
	return max(0, sum/samples) + s.Shift*float64(n), nil
}
