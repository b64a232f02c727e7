package spatial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/trustvar/trustvar/internal/numerics/convolution"
	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/internal/numerics/memory"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/internal/numerics/radial"
	"github.com/trustvar/trustvar/internal/numerics/vecchia"
	"github.com/trustvar/trustvar/operators"
	"github.com/trustvar/trustvar/operators/covariance"
)

// A model is applied exactly up to these sizes, at which that takes about 250 MB.
const (
	mostStored     = 8000    // points
	mostTransforms = 1 << 26 // rows² × columns of a masked latitude–longitude grid
)

// shapes are the correlations that are too smooth for Vecchia's approximation.
var shapes = map[covariance.Correlation]convolution.Shape{
	covariance.Gaussian:    {Correlation: radial.Gaussian, Reach: 7, Radius: 2.6, Spacing: 0.8},
	covariance.GaspariCohn: {Correlation: radial.GaspariCohn, Reach: 2, Radius: 1, Spacing: 0.25},
}

// horizontal returns the covariance of one level, by the method that suits it.
func (g Geometry) horizontal(c Correlation, wet []int, sigma []float64) (operators.Structured, error) {
	masked := len(wet) < g.Mesh.Len()
	even := g.Lat != nil && evenlySpaced(g.Lon)
	switch {
	case c.Model == nil && c.Matern == nil:
		variances := make([]float64, len(sigma))
		for i, s := range sigma {
			variances[i] = s * s
		}
		return operators.NewDiagonal(variances)
	case c.Matern != nil && even && !masked:
		return covariance.MaternOnGrid(*c.Matern, sigma, g.Lat, g.Lon)
	case c.Matern != nil && (masked || g.Mesh.Scattered()):
		return g.diffusion(*c.Matern, wet, sigma)
	case c.Matern != nil:
		f, err := g.matern(*c.Matern, wet)
		if err != nil {
			return nil, err
		}
		return f.byKriging(sigma)
	case even && !masked:
		if w, err := covariance.OnGrid(*c.Model, sigma, g.Lat, g.Lon); !errors.Is(err, memory.ErrTooLarge) {
			return w, err
		}
	case even && len(g.Lat)*g.Mesh.Len() <= mostTransforms:
		w, err := covariance.OnGrid(*c.Model, spread(sigma, wet, g.Mesh.Len()), g.Lat, g.Lon)
		return restrict(w, wet), err
	}
	f := g.function(wet, radial.Named(c.Model.Correlation.String()), c.Model.Length, c.Model.Nugget)
	if len(wet) > mostStored {
		return f.approximate(c.Model.Correlation, sigma)
	}
	w, err := covariance.OnSphere(*c.Model, sigma, f.lat, f.lon)
	if err != nil {
		return nil, err
	}
	return &stored{restricted: newRestricted(w, numeric.UpTo[int](len(wet))), function: f, correlation: c.Model.Correlation}, nil
}

// evenlySpaced reports whether the methods for grids accept these longitudes.
func evenlySpaced(lon []float64) bool {
	_, err := covariance.OnGrid(covariance.Model{Length: 1}, []float64{1}, []float64{0}, lon)
	return err == nil
}

// matern returns the function that diffusion tends to far from coasts.
func (g Geometry) matern(m covariance.Matern, wet []int) (*function, error) {
	if err := checkOrder(m); err != nil {
		return nil, err
	}
	return g.function(wet, entrywise.Matern(float64(orderOf(m)-1)), m.Length, m.Nugget), nil
}

func checkOrder(m covariance.Matern) error {
	if orderOf(m) < 2 {
		return fmt.Errorf("the order of the Matérn correlation is %d, but on the globe must be from 2 to 8", m.Order)
	}
	return nil
}

func orderOf(m covariance.Matern) int { return cmp.Or(m.Order, 2) }

// approximate returns a covariance whose products take O(n) time.
func (f *function) approximate(c covariance.Correlation, sigma []float64) (operators.Structured, error) {
	shape, smooth := shapes[c]
	if !smooth || f.length < convolution.Shortest*globe.EarthRadius || f.isolated(shape.Radius) {
		return f.byKriging(sigma)
	}
	if err := checkStorage(len(sigma), convolution.BytesPerPoint*float64(len(sigma))); err != nil {
		return nil, err
	}
	return f.covariance(convolution.New(shape, f.length/globe.EarthRadius, f.lat, f.lon), sigma)
}

func (f *function) byKriging(sigma []float64) (operators.Structured, error) {
	if err := checkStorage(len(sigma), vecchia.BytesPerPoint*float64(len(sigma))); err != nil {
		return nil, err
	}
	scaled := make([]vecchia.Point, len(f.places))
	length := max(f.length, math.Sqrt(math.SmallestNonzeroFloat32)) // so that no square overflows
	for i, p := range f.places {
		scaled[i] = vecchia.Point{p[0] / length, p[1] / length, p[2] / length}
	}
	return f.covariance(vecchia.New(scaled, f.table), sigma)
}

// isolated reports whether none of a sample of the points has another within so many
// lengths. A lattice would then have many more nodes than there are points.
func (f *function) isolated(radius float64) bool {
	const sample = 32
	limit := radius * f.length * radius * f.length
	for k := range sample {
		i := (2*k + 1) * len(f.places) / (2 * sample)
		for j := range f.places {
			if d := f.squaredDistance(i, j); d < limit && d > 0 {
				return false
			}
		}
	}
	return true
}

func checkStorage(values int, bytes float64) error {
	return memory.Check(fmt.Sprintf("the covariance of %d values", values), bytes)
}

// stored is an exact matrix. It may be singular and too large to factorise, so it draws from
// its approximation.
type stored struct {
	*restricted
	function      *function
	correlation   covariance.Correlation
	approximation operators.Structured
}

// Sample implements [covariance.Sampler].
func (s *stored) Sample(ctx context.Context, dst []float64, source covariance.Source) (err error) {
	if s.approximation == nil {
		sigma := make([]float64, len(s.diagonal))
		for i, v := range s.diagonal {
			sigma[i] = math.Sqrt(v)
		}
		if s.approximation, err = s.function.approximate(s.correlation, sigma); err != nil {
			return err
		}
	}
	return source.Draw(ctx, dst, s.approximation)
}
