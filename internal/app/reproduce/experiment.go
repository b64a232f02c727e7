package reproduce

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/app/output"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/precision"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/subproblem"
	"github.com/trustvar/trustvar/subproblem/stored"
)

const (
	epsilon = 1e-5 // of the tables
	delay   = 10
)

type method string

const (
	cg   method = "CG"
	cgr  method = "CGR"
	icg  method = "iCG"
	icgr method = "iCGR"
)

var methods = []method{cg, cgr, icg, icgr}

func (m method) inexact() bool { return m == icg || m == icgr }

// model is how products are made inexact, and how they are paid for.
type model string

const (
	anyModel   model = ""           // for exact products
	exact      model = "exact"      // Algorithm 1, at any accuracy
	continuous model = "continuous" // Algorithm 2, at any accuracy
	discrete   model = "discrete"   // Algorithm 2, in three precisions
)

// keyOf files the methods with exact products under one model.
func keyOf(problem string, how method, paid model) key {
	if !how.inexact() {
		paid = anyModel
	}
	return key{problem, how, paid}
}

// Figures are the columns of the paper's tables.
type Figures struct {
	Iterations    int     `json:"n_it"`
	Cost          float64 `json:"cost"`
	ResidualGap   float64 `json:"r_res_gap"`
	SolutionError float64 `json:"r_sol_err"`
	ValueError    float64 `json:"r_val_err"`
}

// perturbed adds a random error to each product, as large as the product allows.
type perturbed struct {
	*Matrix
	euclidean bool // ‖Ep‖ = ω·λmin·‖p‖, rather than ‖Ep‖_{A⁻¹} = ω‖p‖_A
	rng       *rand.Rand
	e         []float64
}

func (p *perturbed) Dims() (rows, cols int) { return p.a.Dims() }

func (p *perturbed) Apply(ctx context.Context, dst, x []float64, acc operators.Accuracy) (operators.Report, error) {
	report, err := p.a.Apply(ctx, dst, x, acc)
	numeric.Randomize(p.rng, p.e)
	size := p.smallest * math.Sqrt(kernels.Dot(x, x)/kernels.Dot(p.e, p.e))
	if !p.euclidean {
		floats.Mul(p.e, p.root) // so that it favours no eigenvector in the A⁻¹-norm
		size = math.Sqrt(kernels.Dot(x, dst)) / p.DualNorm(p.e)
	}
	kernels.Axpy(acc.Omega*size, p.e, dst)
	report.Omega = acc.Omega
	return report, err
}

// setUp returns the operator and the settings that make one of the paper's methods.
func (m *Matrix) setUp(how method, paid model) (operators.Operator, subproblem.Settings, error) {
	n := len(m.root)
	s := subproblem.Settings{
		Epsilon: epsilon, MaxIterations: 3 * n, NoReorthogonalize: how == cg || how == icg,
		Accuracy: subproblem.Full(), Stop: subproblem.Exact(m),
	}
	if !how.inexact() {
		return m.a, s, nil
	}
	if paid == exact {
		s.Accuracy = subproblem.Theorem(m)
	} else {
		s.Accuracy, s.Stop = subproblem.Paper(subproblem.Spectrum{Largest: m.largest, Trace: m.trace}), subproblem.Delay(delay)
	}
	if paid == discrete {
		ladder, err := precision.Ladder(m.a.(operators.Roundable), m.smallest)
		return ladder, s, err
	}
	return &perturbed{Matrix: m, euclidean: paid == continuous, rng: rand.New(rand.NewPCG(2, 2)), e: make([]float64, n)}, s, nil
}

// measure fills one row of a table.
func (m *Matrix) measure(ctx context.Context, how method, paid model) (f Figures, err error) {
	op, settings, err := m.setUp(how, paid)
	if err != nil {
		return f, err
	}
	settings.Observer = func(it subproblem.Iteration) {
		if omega := it.Product.Omega; paid == discrete {
			f.Cost += stored.ModelledCost(it.Product.Cost)
		} else {
			f.Cost += math.Log(max(omega, numeric.Epsilon)) / math.Log(numeric.Epsilon)
		}
	}
	b := m.ones()
	r, err := subproblem.Solve(ctx, op, b, settings)
	if err != nil {
		return f, err
	}
	residual, dual := m.residual(r.X, b), m.DualNorm(b)
	f.Iterations, f.SolutionError = r.Iterations, m.relative(residual, b)
	f.ValueError = math.Abs(floats.Dot(r.X, residual)) / (dual * dual) // q(x) + ½bᵀx = ½xᵀ(Ax − b)
	floats.Sub(residual, r.Residual)
	f.ResidualGap = m.relative(residual, b)
	return f, nil
}

// Auto is what "trustvar solve" does with the same problem.
type Auto struct {
	Status        string          `json:"status"`
	Iterations    int             `json:"n_it"`
	Products      output.Products `json:"products"`
	Cost          float64         `json:"cost"`
	SolutionError float64         `json:"r_sol_err"`
}

// auto solves with the limit and the reorthogonalisation of a method.
func (m *Matrix) auto(ctx context.Context, how method) (*Auto, error) {
	b := m.ones()
	r, err := stored.Solve(ctx, m.a, b, stored.Settings{Epsilon: epsilon, MaxIterations: 3 * len(b), NoReorthogonalize: how == icg})
	if err != nil {
		return nil, err
	}
	return &Auto{
		Status: r.Status.String(), Iterations: r.Iterations, Products: output.ProductsOf(r.Cost),
		Cost: stored.ModelledCost(r.Cost), SolutionError: m.relative(m.residual(r.X, b), b),
	}, nil
}
