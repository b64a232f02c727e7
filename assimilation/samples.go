package assimilation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/assimilation/internal/posterior"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/panics"
	"github.com/trustvar/trustvar/internal/numerics/sample"
	"github.com/trustvar/trustvar/trustregion"
)

// Sampling makes an ensemble of analyses, each from a background and observations that are
// perturbed by errors of their own covariances. For a linear problem they are draws from the
// posterior. For any other they approach that, and they keep within the bounds. A fit that
// states no covariance is perturbed by the scatter of its residuals.
type Sampling struct {
	Count int

	// Seed decides every draw.
	Seed uint64

	// Settings are for each minimisation. Their observer, checkpoint and diagnostics are not used.
	Settings trustregion.Settings

	// Copy, if not nil, returns a problem like the one given to Draw, which may be solved at the
	// same time as any other. Each member then has its own, they are solved on all cores, and
	// none depends on how many cores or members there are.
	Copy func(ctx context.Context) (trustregion.Problem, error)
}

// Sample is one member of an ensemble of analyses.
type Sample struct {
	X      []float64
	Status trustregion.Status
}

// Draw returns the members for p, whose own analysis is x. Each starts from its background,
// or without one from x.
func (s Sampling) Draw(ctx context.Context, p trustregion.Problem, x []float64) ([]Sample, error) {
	if s.Count < 1 {
		return nil, fmt.Errorf("an ensemble cannot have %d members", s.Count)
	}
	if err := memory.Check(fmt.Sprintf("%d samples of %d values", s.Count, len(x)), 8*float64(s.Count)*float64(len(x))); err != nil {
		return nil, err
	}
	s.Settings.Observer, s.Settings.Resume, s.Settings.Uncertainty, s.Settings.SignalSamples = trustregion.Observer{}, nil, false, 0
	scale, err := noiseScale(ctx, p, x)
	if err != nil {
		return nil, err
	}
	members, next := make([]Sample, s.Count), make(chan int, s.Count)
	for k := range members {
		next <- k
	}
	close(next)
	group, ctx := errgroup.WithContext(ctx)
	work := func() (err error) {
		stream := sample.NewStream(s.Seed, "samples") // which keeps the factors of the covariances
		for k := range next {
			stream.Restart(uint64(k))
			if members[k], err = s.member(ctx, p, x, scale, stream); err != nil {
				return fmt.Errorf("sample %d (counting from 0): %w", k, err)
			}
		}
		return nil
	}
	for range s.workers(len(x)) {
		group.Go(func() error { return panics.Catch(work) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return members, nil
}

// noiseScale returns 1, unless p is a fit that states no covariance. The errors then have the
// scatter of its residuals at x, or with a loss the scatter that their median implies.
func noiseScale(ctx context.Context, p trustregion.Problem, x []float64) (float64, error) {
	const normalMedian = 0.6745 // of |z|
	if p.Background != nil || slices.ContainsFunc(p.Terms, func(t trustregion.Term) bool { return t.Weight != nil }) {
		return 1, nil
	}
	simulation, err := Simulate(ctx, p, x)
	var sizes []float64
	for i := 0; err == nil && i < len(p.Terms); i++ {
		var departures []float64
		departures, err = simulation.Departures(ctx, i)
		sizes = append(sizes, numeric.Map(departures, math.Abs)...)
	}
	switch freedom := len(sizes) - len(x); {
	case err != nil:
		return 0, err
	case freedom < 1:
		return 0, errors.New("the fit states no covariance, and has too few values to estimate one")
	case slices.ContainsFunc(p.Terms, func(t trustregion.Term) bool { return t.Loss != trustregion.Loss{} }):
		slices.Sort(sizes)
		return sizes[len(x)+freedom/2] / normalMedian, nil
	default:
		return floats.Norm(sizes, 2) / math.Sqrt(float64(freedom)), nil
	}
}

// workers returns how many members to solve at once.
func (s Sampling) workers(unknowns int) int {
	const bytesPerUnknown = 2000 // about what a solve takes, with its stored directions
	if s.Copy == nil {
		return 1
	}
	workers := min(runtime.GOMAXPROCS(0), s.Count)
	for workers > 1 && !memory.Spare(bytesPerUnknown*float64(unknowns)*float64(workers)) {
		workers--
	}
	return workers
}

func (s Sampling) member(ctx context.Context, p trustregion.Problem, start []float64, scale float64, stream *sample.Stream) (_ Sample, err error) {
	if s.Copy != nil {
		if p, err = s.Copy(ctx); err != nil {
			return Sample{}, err
		}
	}
	if p, err = posterior.Complete(ctx, p, len(start)); err != nil {
		return Sample{}, err
	}
	if b := p.Background; b != nil {
		p.Background, start = &trustregion.Background{State: slices.Clone(b.State), Covariance: b.Covariance}, nil
		if err := stream.Perturb(ctx, p.Background.State, b.Covariance); err != nil {
			return Sample{}, fmt.Errorf("perturbing the background: %w", err)
		}
		if len(p.Terms) == 0 {
			return Sample{p.Background.State, trustregion.Converged}, nil
		}
	}
	for i := range p.Terms {
		t := &p.Terms[i]
		noise := make([]float64, len(t.Values))
		if err := stream.Perturb(ctx, noise, t.Weight.Covariance()); err != nil {
			return Sample{}, fmt.Errorf("perturbing term %d (counting from 0): %w", i, err)
		}
		t.Values = floats.AddScaledTo(noise, t.Values, scale, noise)
	}
	r, err := trustregion.Minimize(ctx, p, start, s.Settings)
	return Sample{r.X, r.Status}, err
}
