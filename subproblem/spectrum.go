package subproblem

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/operators"
)

// Spectrum describes the preconditioned and shifted matrix to [Paper]. Rough
// figures will do, and one left at zero is estimated from a few low-accuracy products.
// The paper's λmin is not needed here: it only turns an error in the Euclidean
// norm into ω, and operators report ω itself.
type Spectrum struct {
	Largest float64
	Trace   float64
}

// estimateOmega is the accuracy of the products from which the spectrum is estimated.
const estimateOmega = 0.01

// spectrumEstimator estimates the [Spectrum] of PA + shift·I.
type spectrumEstimator struct {
	a, preconditioner operators.Operator
	b                 []float64 // the starting vector of the Lanczos process
	shift             float64
	cost              *operators.Cost // the total to which its products are added
}

// complete estimates the fields of sp that are zero.
func (e *spectrumEstimator) complete(ctx context.Context, sp *Spectrum) (err error) {
	if sp.Largest == 0 {
		if sp.Largest, err = e.largest(ctx); err != nil {
			return err
		}
	}
	if sp.Trace == 0 {
		sp.Trace, err = e.trace(ctx)
		// With so few samples, the estimate can be below the largest eigenvalue, or negative.
		sp.Trace = max(sp.Trace, sp.Largest)
	}
	return err
}

// largest estimates the largest eigenvalue by a few Lanczos steps, in the form of CG.
func (e *spectrumEstimator) largest(ctx context.Context) (float64, error) {
	trial, err := new(Workspace).newSolver(e.a, e.b, Settings{
		Accuracy: Fixed(estimateOmega), Preconditioner: e.preconditioner, Shift: e.shift,
		NoReorthogonalize: true, MaxIterations: 6,
	})
	if err != nil {
		return 0, err
	}
	_, err = trial.iterate(ctx)
	*e.cost = e.cost.Add(trial.cost)
	return trial.now.ritz.Largest(), err
}

// trace is Hutchinson's estimate: Tr(PA) is the mean of (Pu)ᵀ(Au) over
// vectors u of random signs.
func (e *spectrumEstimator) trace(ctx context.Context) (float64, error) {
	const samples = 4
	n := len(e.b)
	rng := rand.New(rand.NewPCG(1, 2))
	u, au := make([]float64, n), make([]float64, n)
	pu := u
	if e.preconditioner != nil {
		pu = make([]float64, n)
	}
	sum := 0.0
	for range samples {
		for i := range u {
			u[i] = float64(2*rng.IntN(2) - 1)
		}
		report, err := e.a.Apply(ctx, au, u, operators.Accuracy{Omega: estimateOmega})
		*e.cost = e.cost.Add(report.Cost)
		if err == nil && e.preconditioner != nil {
			_, err = e.preconditioner.Apply(ctx, pu, u, operators.Accuracy{})
		}
		if err != nil {
			return 0, err
		}
		sum += floats.Dot(pu, au)
	}
	return max(0, sum/samples) + e.shift*float64(n), nil
}
