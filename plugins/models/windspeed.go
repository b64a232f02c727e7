package models

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/plugins"
)

type windOptions struct {
	Nx        int     `json:"nx"`
	Ny        int     `json:"ny"`
	Spacing   float64 `json:"spacing"`
	UpperWind float64 `json:"upper_wind"`
	LowerWind float64 `json:"lower_wind"`

	// These are pointers so that a null is noticed, and not read as 0.
	X     []*float64 `json:"x"`
	Y     []*float64 `json:"y"`
	Layer []*int     `json:"layer"`
	Every *int       `json:"every"`
}

// position is a place in the channel, with x in columns and y in rows.
type position struct {
	layer int
	y, x  float64
}

func buildWindSpeed(setup plugins.Setup) (operators.Map, error) {
	d := defaultQG()
	o := windOptions{Nx: d.Nx, Ny: d.Ny, Spacing: d.Spacing, UpperWind: d.UpperWind, LowerWind: d.LowerWind}
	if err := setup.Options(&o); err != nil {
		return nil, err
	}
	c := channel{o.Nx, o.Ny, o.Spacing}
	if err := c.check(setup.Inputs); err != nil {
		return nil, err
	}
	positions, err := o.positions()
	if err != nil {
		return nil, err
	}
	return newWindSpeed(c, [2]float64{o.UpperWind, o.LowerWind}, positions), nil
}

func (o windOptions) positions() ([]position, error) {
	listed := o.X != nil || o.Y != nil
	switch {
	case listed && o.Every != nil:
		return nil, errors.New(`give either option "every" or the lists "x" and "y", not both`)
	case listed:
		return o.listed()
	}
	every := *cmp.Or(o.Every, new(1))
	if err := between("every", every, 1, max(o.Nx, o.Ny)); err != nil {
		return nil, err
	}
	if o.Layer == nil {
		return subsample(o.Nx, o.Ny, every, 0, 1), nil
	}
	if len(o.Layer) != 1 || o.Layer[0] == nil || *o.Layer[0] < 0 || *o.Layer[0] > 1 {
		return nil, errors.New(`without "x" and "y", option "layer" must be [0] or [1]; leave it out to observe both`)
	}
	return subsample(o.Nx, o.Ny, every, *o.Layer[0]), nil
}

func (o windOptions) listed() ([]position, error) {
	if n := len(o.X); n == 0 || len(o.Y) != n || len(o.Layer) != n {
		return nil, fmt.Errorf(`options "x", "y" and "layer" need an entry for each position, and at least one, but have %d, %d and %d`,
			n, len(o.Y), len(o.Layer))
	}
	positions := make([]position, len(o.X))
	for i := range positions {
		if o.X[i] == nil || o.Y[i] == nil || o.Layer[i] == nil {
			return nil, fmt.Errorf(`position %d: its "x", "y" or "layer" is null; give a number`, i)
		}
		p := position{*o.Layer[i], *o.Y[i], *o.X[i]}
		if err := cmp.Or(between("x", p.x, 0, float64(o.Nx)), between("y", p.y, 0, float64(o.Ny-1)), between("layer", p.layer, 0, 1)); err != nil {
			return nil, fmt.Errorf("position %d: %w", i, err)
		}
		positions[i] = p
	}
	return positions, nil
}

// subsample returns rows and columns 0, every, 2·every and so on, in the state's order.
func subsample(nx, ny, every int, layers ...int) []position {
	var positions []position
	for _, layer := range layers {
		for j := 0; j < ny; j += every {
			for i := 0; i < nx; i += every {
				positions = append(positions, position{layer, float64(j), float64(i)})
			}
		}
	}
	return positions
}

// station gives the wind at one position: (mean, 0) + Σ (u, v)·ψ[index].
type station struct {
	mean  float64
	terms []windTerm
}

type windTerm struct {
	index int
	u, v  float64
}

// newStation interpolates, bilinearly, the centred differences for u = −∂ψ/∂y and v = ∂ψ/∂x.
func newStation(c channel, mean float64, p position) station {
	s := station{mean: mean}
	add := func(j, i int, u, v float64) {
		if 0 <= j && j < c.ny { // ψ is zero on the walls
			s.terms = append(s.terms, windTerm{(p.layer*c.ny+j)*c.nx + (i+c.nx)%c.nx, u, v})
		}
	}
	for j := int(p.y); j <= int(math.Ceil(p.y)); j++ {
		for i := int(p.x); i <= int(math.Ceil(p.x)); i++ {
			w := (1 - math.Abs(p.y-float64(j))) * (1 - math.Abs(p.x-float64(i))) / (2 * c.h)
			add(j+1, i, -w, 0)
			add(j-1, i, w, 0)
			add(j, i+1, 0, w)
			add(j, i-1, 0, -w)
		}
	}
	return s
}

// departure returns the wind without its mean.
func (s station) departure(psi []float64) (u, v float64) {
	for _, t := range s.terms {
		u += t.u * psi[t.index]
		v += t.v * psi[t.index]
	}
	return u, v
}

// wind returns the speed, and the unit vector that is its gradient in (u, v). At
// calm that is zero, the shortest subgradient.
func (s station) wind(psi []float64) (speed, east, north float64) {
	u, v := s.departure(psi)
	u += s.mean
	if speed = math.Hypot(u, v); speed == 0 {
		return 0, 0, 0
	}
	return speed, u / speed, v / speed
}

type windSpeed []station

func newWindSpeed(c channel, mean [2]float64, positions []position) operators.Map {
	w := make(windSpeed, len(positions))
	for i, p := range positions {
		w[i] = newStation(c, mean[p.layer], p)
	}
	return plugins.Functions{Inputs: c.size(), Outputs: len(w), Apply: w.apply, Tangent: w.tangent, Adjoint: w.adjoint}
}

func (w windSpeed) apply(dst, x []float64) error {
	for i, s := range w {
		dst[i], _, _ = s.wind(x)
	}
	return nil
}

func (w windSpeed) tangent(dst, x, dx []float64) error {
	for i, s := range w {
		_, east, north := s.wind(x)
		du, dv := s.departure(dx)
		dst[i] = east*du + north*dv
	}
	return nil
}

func (w windSpeed) adjoint(dst, x, dy []float64) error {
	for i, s := range w {
		_, east, north := s.wind(x)
		for _, t := range s.terms {
			dst[t.index] += (east*t.u + north*t.v) * dy[i]
		}
	}
	return nil
}
