package spatial

import (
	"github.com/trustvar/trustvar/internal/numerics/entrywise"
	"github.com/trustvar/trustvar/internal/numerics/globe"
	"github.com/trustvar/trustvar/operators"
)

// function is a correlation as a function of the chord between some points.
type function struct {
	table          *entrywise.Table
	length, nugget float64
	lat, lon       []float64
	places         [][3]float64 // in kilometres
}

func (g Geometry) function(wet []int, c func(float64) float64, length, nugget float64) *function {
	n := len(wet)
	f := &function{entrywise.NewTable(c), length, nugget, make([]float64, n), make([]float64, n), make([][3]float64, n)}
	for k, i := range wet {
		f.lat[k], f.lon[k] = g.Mesh.At(i)
		v := g.Mesh.Vector(i)
		f.places[k] = [3]float64{globe.EarthRadius * v.X, globe.EarthRadius * v.Y, globe.EarthRadius * v.Z}
	}
	return f
}

func (f *function) squaredDistance(i, j int) float64 {
	a, b := &f.places[i], &f.places[j]
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return x*x + y*y + z*z
}

// approximation is a covariance that is near a function, which stands in for its entries.
type approximation struct {
	*factored
	function *function
	coasts   bool // there are coasts, across which the function is far from the covariance
}

// covariance returns the covariance whose correlation is R·Rᵀ, for a root R of a matrix that
// approximates the function.
func (f *function) covariance(r root, sigma []float64) (operators.Structured, error) {
	w, err := newFactored(r, sigma, f.nugget)
	if err != nil {
		return nil, err
	}
	return &approximation{factored: w, function: f}, nil
}

// Entrywise implements [entrywise.Provider].
func (a *approximation) Entrywise() entrywise.Entries {
	return a.function.entries(a.sigma, a.coasts)
}

// entries returns the entries that the correlation function gives. Without coasts they count as exact,
// and the products count as the approximation. The entries vary smoothly with the length, as a
// likelihood needs, and the products do not.
func (f *function) entries(sigma []float64, coasts bool) entrywise.Entries {
	e := &entrywise.Stationary{
		Correlation: f.table, Length: f.length, Nugget: f.nugget, Sigma: sigma, Approximate: coasts, Coasts: coasts,
		Place: func(i int) [3]float64 { return f.places[i] },
	}
	e.Near = func() entrywise.Neighbours { return f.neighbours(e) }
	return e
}

// neighbours searches a k-d tree, and widens the search for as long as more are wanted.
func (f *function) neighbours(e *entrywise.Stationary) entrywise.Neighbours {
	const fewest, most, negligible = 32, 512, 0.01
	mesh, err := globe.Unstructured(f.lat, f.lon)
	if err != nil { // there are no points
		return nil
	}
	return func(i int, visit func(int) bool) {
		seen := map[int]bool{i: true}
		for k := fewest; k <= most; k *= 4 {
			for _, j := range mesh.Nearest(mesh.Vector(i), min(k, mesh.Len())) {
				if !seen[j] && (e.Between(i, j) < negligible || !visit(j)) {
					return
				}
				seen[j] = true
			}
		}
	}
}
