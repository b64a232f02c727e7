// Package ranktest runs a small system on ranks that are goroutines.
package ranktest

import (
	"context"
	"errors"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/numerics/system"
	"github.com/trustvar/trustvar/operators"
)

// Whole is a system as functions of whole vectors. Every rank calls them, and keeps its part of the result.
type Whole struct {
	Background       []float64
	Covariance       func(v []float64) []float64
	Apply            func(x []float64) []float64
	Tangent, Adjoint func(x, d []float64) []float64
}

// Link is a [system.Link]. An error must occur on all its ranks or on none.
type Link struct {
	Whole
	Ranks int

	// Dies, if set, is asked before each call whether the ranks are lost.
	Dies func() bool

	Written []float64 // the state, by the last Write

	ranks []*system.Rank
}

var errLost = errors.New("the ranks are lost")

// Describe implements [system.Link].
func (l *Link) Describe() system.Description {
	return system.Description{Size: len(l.Background), Ranks: l.Ranks, Writes: true}
}

// Traffic is not counted.
func (*Link) Traffic() (sent, received int64) { return 0, 0 }

// Persist implements [system.Link].
func (l *Link) Persist(ctx context.Context, _ system.Operation, do func(system.Call, bool) error) error {
	for {
		restarted := l.ranks == nil
		if restarted {
			if err := l.start(); err != nil {
				return err
			}
		}
		err := do(func(order system.Order, dst, src []float64) (operators.Report, error) {
			if l.Dies != nil && l.Dies() {
				return operators.Report{}, errLost
			}
			return operators.Report{}, l.together(func(k int) error {
				if k > 0 {
					return l.ranks[k].Do(ctx, order, nil, nil)
				}
				return l.ranks[0].Do(ctx, order, dst, src)
			})
		}, restarted)
		if !errors.Is(err, errLost) {
			return err
		}
		l.ranks = nil
	}
}

func (l *Link) start() error {
	channels := make([]chan []float64, l.Ranks*l.Ranks)
	for i := range channels {
		channels[i] = make(chan []float64, 1)
	}
	l.ranks = make([]*system.Rank, l.Ranks)
	return l.together(func(k int) (err error) {
		r := rank{l, k, l.Ranks, channels}
		l.ranks[k], err = system.NewRank(part{r}, r)
		return err
	})
}

func (l *Link) together(do func(rank int) error) error {
	errs := make([]error, len(l.ranks))
	var all sync.WaitGroup
	for k := range errs {
		all.Go(func() { errs[k] = do(k) })
	}
	all.Wait()
	return errs[0]
}

// rank is a [system.Communicator].
type rank struct {
	link       *Link
	rank, size int
	channels   []chan []float64 // from rank i to rank j at i·size + j
}

func (r rank) Rank() int { return r.rank }
func (r rank) Size() int { return r.size }

// share returns every rank's vector.
func (r rank) share(mine []float64) (all [][]float64) {
	for to := range r.size {
		r.channels[r.rank*r.size+to] <- slices.Clone(mine)
	}
	for from := range r.size {
		all = append(all, <-r.channels[from*r.size+r.rank])
	}
	return all
}

func (r rank) join(mine []float64) []float64 { return slices.Concat(r.share(mine)...) }

func (r rank) Scatter(part, whole []float64, lengths []int) error {
	whole = r.share(whole)[0]
	for _, n := range lengths[:r.rank] {
		whole = whole[n:]
	}
	copy(part, whole)
	return nil
}

func (r rank) Gather(whole, part []float64, _ []int) error {
	copy(whole, r.join(part))
	return nil
}

func (r rank) Sum(values []float64) error {
	all := r.share(values)
	clear(values)
	for _, one := range all {
		floats.Add(values, one)
	}
	return nil
}

// part is a [system.Part].
type part struct{ rank }

func (p part) mine(whole []float64) []float64 {
	return slices.Clone(whole[len(whole)*p.rank.rank/p.size : len(whole)*(p.rank.rank+1)/p.size])
}

func (p part) Background() ([]float64, error) { return p.mine(p.link.Background), nil }

func (p part) Covariance(dst, v []float64) error {
	copy(dst, p.mine(p.link.Covariance(p.join(v))))
	return nil
}

func (p part) Apply(x []float64) ([]float64, error) { return p.mine(p.link.Apply(p.join(x))), nil }

func (p part) Tangent(dst, x, dx []float64) error {
	copy(dst, p.mine(p.link.Tangent(p.join(x), p.join(dx))))
	return nil
}

func (p part) Adjoint(dst, x, dy []float64) error {
	copy(dst, p.mine(p.link.Adjoint(p.join(x), p.join(dy))))
	return nil
}

func (part) Writes() bool { return true }

func (p part) Write(x []float64, _ string) error {
	if x = p.join(x); p.rank.rank == 0 {
		p.link.Written = x
	}
	return nil
}
