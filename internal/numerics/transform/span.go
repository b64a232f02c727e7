package transform

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/parallel"
	"github.com/trustvar/trustvar/operators"
)

// domainsInPart is the unit of work for a core. Sums are taken part by part, so they do not
// depend on the number of cores.
const domainsInPart = 128

// Span is the states that an ensemble can reach, domain by domain.
type Span struct {
	*Domains
	prior Ensemble

	// transforms has the lower triangle of M for each domain that is a home, as the last
	// [Span.Step] left it. It is nil if they are not kept.
	transforms [][]float64

	team    parallel.Team
	workers []*worker
}

// NewSpan keeps its arguments. Unless iterated is set, the transforms are not stored, so that only
// [Span.Start] can be linearised.
func NewSpan(prior Ensemble, d *Domains, iterated bool) (*Span, error) {
	s, members := &Span{Domains: d, prior: prior}, len(prior.Anomalies)
	for range parallel.Workers(len(d.values), domainsInPart) {
		s.workers = append(s.workers, newWorker(members))
	}
	if !iterated {
		return s, nil
	}
	triangle, homes := members*(members+1)/2, 0
	for _, rows := range d.homes {
		homes += min(len(rows), 1)
	}
	if err := memory.Check(fmt.Sprintf("a transform of %d members at each of %d positions", members, homes), 8*float64(triangle)*float64(homes)); err != nil {
		return nil, err
	}
	spare := Matrix(homes, triangle)
	s.transforms = make([][]float64, len(d.homes))
	for k, rows := range d.homes {
		if len(rows) > 0 {
			s.transforms[k], spare = spare[0], spare[1:]
		}
	}
	return s, nil
}

// Iterate is a point of a span, with the anomalies about it at which the members are to run.
type Iterate struct {
	Ensemble

	// Cost is the background's: ½‖w‖², summed over the domains and divided by their overlap.
	Cost float64

	weights     [][]float64 // w for each domain
	transformed bool        // the anomalies are not the prior's
}

// Start returns the prior.
func (s *Span) Start() *Iterate {
	return &Iterate{Ensemble: s.prior, weights: Matrix(len(s.values), len(s.prior.Anomalies))}
}

// Linearisation is the observations as linear functions of w. Rows with independent errors
// may be divided by their standard deviations.
type Linearisation struct {
	// Columns has those of S, and last the departures that go with them: from the iterate,
	// or with localisation, extrapolated to w = 0, which all domains have in common.
	Columns [][]float64

	// Weighted is R⁻¹ times each of Columns, or nil if R is the identity.
	Weighted [][]float64
}

// Linearise takes what the members of an iterate simulated, and its own departures. It overwrites
// the first. The iterate must be the start, or that of the last [Span.Step].
func (s *Span) Linearise(ctx context.Context, at *Iterate, simulated [][]float64, departures []float64) (*Linearisation, error) {
	columns := Centre(simulated).Anomalies
	for _, column := range columns {
		floats.Scale(1/math.Sqrt(float64(len(columns)-1)), column)
	}
	d := slices.Clone(departures)
	l := &Linearisation{Columns: append(slices.Clip(columns), d)}
	if !at.transformed {
		return l, nil
	}
	return l, s.each(ctx, func(w *worker, _, k int) bool {
		if len(s.homes[k]) == 0 {
			return true
		}
		if w.unpack(s.transforms[k]); !w.prepare(len(s.homes[k])) {
			return false
		}
		for _, j := range s.homes[k] {
			getRow(w.row, columns, j)
			w.grow(w.row)
			if setRow(columns, j, w.row); s.Localised() {
				d[j] += kernels.Dot(w.row, at.weights[k])
			}
		}
		return true
	})
}

// Step is a Gauss–Newton step of every domain. Its decreases are summed as [Iterate.Cost] is.
type Step struct {
	To *Iterate

	Length    float64 // the greatest ‖Δw‖ of a domain
	Predicted float64 // the decrease in the Gauss–Newton model
	Remaining float64 // the same without a radius
}

// part is the sums of some domains.
type part struct {
	Step
	cost     float64
	unplaced [][]float64 // for each value without a position, its anomalies and last its increment
}

// Step minimises each domain's Gauss–Newton model, within a radius of an iterate.
//
// A value without a position is analysed in every domain. It takes the mean of those analyses,
// weighted by the observations that each domain has.
func (s *Span) Step(ctx context.Context, from *Iterate, l *Linearisation, radius float64) (Step, error) {
	n, members := len(s.prior.Mean), len(s.prior.Anomalies)
	to := &Iterate{
		Ensemble: Ensemble{Mean: slices.Clone(s.prior.Mean), Anomalies: Matrix(members, n)},
		weights:  Matrix(len(s.values), members), transformed: true,
	}
	parts := make([]part, s.parts())
	for i := range parts {
		parts[i].unplaced = Matrix(n-s.placed, members+1)
	}
	err := s.each(ctx, func(w *worker, i, k int) bool {
		s.neighbours(&w.near, k)
		if !w.model(l, from.weights[k], s.Localised(), len(s.values[k])+n-s.placed) {
			return false
		}
		weights, sums := to.weights[k], &parts[i]
		predicted, remaining := w.step(weights, w.descent, radius)
		sums.Length = max(sums.Length, math.Sqrt(kernels.Dot(weights, weights)))
		floats.Add(weights, from.weights[k])
		sums.Predicted, sums.Remaining, sums.cost = sums.Predicted+predicted, sums.Remaining+remaining, sums.cost+kernels.Dot(weights, weights)/2
		s.update(w, to, k, sums.unplaced)
		if s.transforms != nil && s.transforms[k] != nil {
			w.pack(s.transforms[k])
		}
		return remaining < math.Inf(1)
	})
	return s.total(to, parts), err
}

// update fills in the values of domain k, and adds its share to those without a position.
func (s *Span) update(w *worker, to *Iterate, k int, unplaced [][]float64) {
	members := len(w.row)
	analyse := func(i int) (increment float64) {
		getRow(w.row, s.prior.Anomalies, i)
		increment = kernels.Dot(w.row, to.weights[k]) / math.Sqrt(float64(members-1))
		w.shrink(w.row)
		return increment
	}
	for _, i := range s.values[k] {
		to.Mean[i] += analyse(i)
		setRow(to.Anomalies, i, w.row)
	}
	for i, sum := range unplaced {
		sum[members] += s.shares[k] * analyse(s.placed+i)
		kernels.Axpy(s.shares[k], w.row, sum[:members])
	}
}

func (s *Span) total(to *Iterate, parts []part) Step {
	step, members := Step{To: to}, len(to.Anomalies)
	for _, p := range parts {
		step.Length = max(step.Length, p.Length)
		step.Predicted += p.Predicted / s.overlap
		step.Remaining += p.Remaining / s.overlap
		to.Cost += p.cost / s.overlap
	}
	shares := floats.Sum(s.shares)
	for i := s.placed; i < len(to.Mean); i++ {
		sum := make([]float64, members+1)
		if shares == 0 { // no observation is in reach
			getRow(sum[:members], s.prior.Anomalies, i)
		} else {
			for _, p := range parts {
				kernels.Axpy(1/shares, p.unplaced[i-s.placed], sum)
			}
		}
		to.Mean[i] += sum[members]
		setRow(to.Anomalies, i, sum[:members])
	}
	return step
}

func (s *Span) parts() int { return (len(s.values) + domainsInPart - 1) / domainsInPart }

var errOverflow = fmt.Errorf("the observations' weights in the span of the members gave %w; check their units and their errors", operators.ErrNotFinite)

// each visits every domain, on all cores. visit reports false if its numbers overflow.
func (s *Span) each(ctx context.Context, visit func(w *worker, part, domain int) bool) error {
	failures := make([]error, s.parts())
	s.team.Run(parallel.Func(func(worker, part int) {
		failures[part] = ctx.Err()
		for k := part * domainsInPart; k < min((part+1)*domainsInPart, len(s.values)) && failures[part] == nil; k++ {
			if !visit(s.workers[worker], part, k) {
				failures[part] = errOverflow
			}
		}
	}), len(failures), len(s.workers))
	return cmp.Or(failures...)
}
