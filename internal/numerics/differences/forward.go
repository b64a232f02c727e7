package differences

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// CostlyError is what a map returns from Linearize if it has no derivatives, and each of its
// values takes the run of a program. It asks for as few of those as will do.
type CostlyError struct {
	// Step is that of the differences, as a fraction of each variable's value. If it is 0,
	// the steps are chosen from the noise in the values.
	Step float64
}

func (e *CostlyError) Error() string { return "a program on files has no derivatives" }

// Unwrap returns [errors.ErrUnsupported].
func (e *CostlyError) Unwrap() error { return errors.ErrUnsupported }

const (
	// The first difference table spans firstSpan of each variable's size.
	firstSpan = 0.01

	// The level that it shows is taken for noise if it is under clearTrend of the change from one sample
	// to the next, since the table then resolves the function. maxTables are tried.
	clearTrend, maxTables = 0.03, 6

	// A forward difference must be leastSignal times the noise. A step that gives less is
	// multiplied by stepGrowth, up to maxGrowths times.
	leastSignal, stepGrowth, maxGrowths = 30, 30, 3
)

// Forward differentiates f at x by forward differences, in one evaluation for each variable, and
// updates s. The first call also measures the noise. step is as in [CostlyError].
func (f Function) Forward(ctx context.Context, x, value []float64, s *State, step float64) (Jacobian, error) {
	if s.Steps == nil || s.Noise == nil {
		if err := f.survey(ctx, x, value, s, step); err != nil {
			return Jacobian{}, err
		}
	}
	noise := max(f.norm(s.Noise), epsilon/4*f.norm(value))
	return f.columns(ctx, x, value, s.Steps, func(f Function, j int) (column, error) {
		size, h := f.size(j, x[j]), s.Steps[j]
		if step > 0 {
			h = step * Function{}.size(j, x[j])
		} else if h == 0 {
			h = firstSpan * size
		}
		c, err := f.forward(ctx, x, value, j, h)
		for k := 0; k < maxGrowths && err == nil && step == 0 && c.slope != nil && c.first < leastSignal*noise; k++ {
			c, err = f.forward(ctx, x, value, j, stepGrowth*c.h)
		}
		if err != nil || c.first <= noise || size == 0 {
			return column{undefined: c.undefined}, err
		}
		// Truncation is left out of the error: it gives the derivative at a point nearby, which
		// has the same rank. The next step balances truncation against the noise, on the assumption that the
		// slope doubles over the variable's size.
		perSlope := noise * c.h / c.first
		c.err = math.Sqrt2 * noise / c.first
		c.h = min(max(2*math.Sqrt(perSlope*size), 3*leastSignal*perSlope), stepGrowth*c.h)
		return c, nil
	})
}

// forward takes one difference, backwards if a bound or the edge of the domain is in the way.
func (f Function) forward(ctx context.Context, x, value []float64, j int, h float64) (column, error) {
	down, up := f.Box.Room(j, x[j])
	moves := []float64{min(h, up), -min(h, down)}
	if up < min(h, down) {
		slices.Reverse(moves)
	}
	at, slope, undefined := slices.Clone(x), make([]float64, len(value)), false
	for _, move := range moves {
		at[j] = x[j] + move
		if f.Box.Clip(at); at[j] == x[j] {
			continue
		}
		if err := f.Evaluate(ctx, slope, at); err != nil {
			return column{}, err
		}
		if undefined = !finite(slope); !undefined {
			floats.Sub(slope, value)
			first := f.norm(slope)
			floats.Scale(1/(at[j]-x[j]), slope)
			return column{slope: slope, h: math.Abs(at[j] - x[j]), first: first}, nil
		}
	}
	return column{undefined: undefined}, nil
}

// survey measures the noise from difference tables along a move in every variable, and chooses
// the first steps from it.
func (f Function) survey(ctx context.Context, x, value []float64, s *State, step float64) error {
	s.Steps, s.Noise, s.Surveyed = make([]float64, len(x)), make([]float64, len(value)), slices.Clone(value)
	fraction, shortened := firstSpan, false
	if step > 0 {
		f.Sizes, fraction = nil, step
	}
	for range maxTables {
		t, err := f.tabulateEitherWay(ctx, x, value, f.irregularMove(x, fraction))
		if err != nil {
			return err
		}
		if t.flat && shortened { // so what the longer table showed was rounding
			break
		}
		if t.flat {
			fraction *= widening
			continue
		}
		if t.level != nil && !t.smooth {
			s.Noise = t.level
			change := f.norm(floats.SubTo(make([]float64, len(value)), t.samples[noiseSamples], value))
			if level := f.norm(t.level); level < clearTrend*change/noiseSamples {
				// Each variable is taken to have an equal share in the change.
				fraction = min(fraction, 2*math.Sqrt(level*fraction*math.Sqrt(float64(len(x)))/change))
				break
			}
		}
		fraction, shortened = fraction/widening, true
	}
	for j := range x {
		s.Steps[j] = max(fraction, math.Sqrt(epsilon)/100) * f.size(j, x[j])
	}
	return nil
}

// tabulateEitherWay turns back, as far as the bounds allow, if a move leaves the function's domain.
func (f Function) tabulateEitherWay(ctx context.Context, x, value, move []float64) (table, error) {
	t, err := f.tabulate(ctx, x, value, move)
	if err != nil || t.level != nil {
		return t, err
	}
	for j, far := range move {
		down, up := f.Box.Room(j, x[j])
		move[j] = min(max(-far, -down), up)
	}
	return f.tabulate(ctx, x, value, move)
}

// irregularMove moves each variable by about a fraction of its size, towards the farther bound.
func (f Function) irregularMove(x []float64, fraction float64) []float64 {
	rng, move := rand.New(rand.NewPCG(7, 8)), make([]float64, len(x))
	for j := range x {
		down, up := f.Box.Room(j, x[j])
		if move[j] = min((0.5+rng.Float64())*fraction*f.size(j, x[j]), max(down, up)); down > up {
			move[j] = -move[j]
		}
	}
	return move
}

// Secant applies Broyden's update to a row-major Jacobian, for a move that changed the values
// by change. It is the least update in the variables that give the columns unit length.
// A change that the noise blurs is ignored.
func (f Function) Secant(data, move, change, noise []float64) {
	if f.norm(change) < 3*leastSignal*f.norm(noise) {
		return
	}
	n := len(move)
	scaled := make([]float64, n)
	for i, w := range f.Weights {
		for j, v := range data[i*n : (i+1)*n] {
			scaled[j] += w * v * w * v * move[j]
		}
	}
	length := floats.Dot(scaled, move)
	for i := 0; i < len(change) && length > 0; i++ {
		row := data[i*n : (i+1)*n]
		floats.AddScaled(row, (change[i]-floats.Dot(row, move))/length, scaled)
	}
}
