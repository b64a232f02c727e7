package reproduce

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/trustvar/trustvar/internal/app/linearsystem"
	"github.com/trustvar/trustvar/internal/numerics/kernels"
	"github.com/trustvar/trustvar/internal/numerics/linalg"
	"github.com/trustvar/trustvar/internal/numerics/numeric"
	"github.com/trustvar/trustvar/operators"
)

// Matrix is one of the paper's matrices, with all that an oracle knows of it. It is
// a subproblem.Norms, and is not safe for concurrent use.
type Matrix struct {
	name string
	a    operators.Matrix

	factor                   *linalg.EnvelopeCholesky
	root                     []float64 // of the diagonal
	smallest, largest, trace float64
	work                     []float64
}

// MatrixNames returns the paper's matrices from the Matrix Market, in its order.
func MatrixNames() []string {
	return []string{"bcsstm02", "nos4", "bcsstk09", "bcsstk05", "bcsstk27", "685_bus", "nos1", "nos7"}
}

// ReadMatrices reads all of them from dir, or none if it is empty.
func ReadMatrices(ctx context.Context, dir string) ([]*Matrix, error) {
	if dir == "" {
		return nil, nil
	}
	orders := []int{66, 100, 1083, 153, 1224, 685, 237, 729}
	var matrices []*Matrix
	for i, name := range MatrixNames() {
		path := filepath.Join(dir, name+".mtx")
		if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
			if _, err := os.Stat(path + ".gz"); err != nil {
				return nil, fmt.Errorf("there is no %s or %s.mtx.gz: get it from the Matrix Market, or leave out --matrices", path, name)
			}
			path += ".gz"
		}
		a, err := linearsystem.ReadMatrix(path)
		if err != nil {
			return nil, err
		}
		if n, _ := a.Dims(); n != orders[i] {
			return nil, fmt.Errorf("%s: the matrix has order %d, but the paper's %s has order %d", path, n, name, orders[i])
		}
		m, err := newMatrix(ctx, name, a)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		matrices = append(matrices, m)
	}
	return matrices, nil
}

// synthetic returns diag(logspace(−k, 0, n)).
func synthetic(ctx context.Context, k, n int) (*Matrix, error) {
	d, index := floats.LogSpan(make([]float64, n), math.Pow10(-k), 1), make([]int, n)
	for i := range index {
		index[i] = i
	}
	a, err := operators.NewSparse(n, n, index, index, d) // which, unlike a Diagonal, can be rounded
	if err != nil {
		return nil, err
	}
	m, err := newMatrix(ctx, fmt.Sprint("1e", k), a)
	if err == nil {
		m.smallest, m.largest, m.factor = d[0], d[n-1], nil
	}
	return m, err
}

func newMatrix(ctx context.Context, name string, a operators.Matrix) (*Matrix, error) {
	const steps = 50 // of inverse and power iteration, for a digit or two
	n, _ := a.Dims()
	m := &Matrix{name: name, a: a, root: make([]float64, n), work: make([]float64, n)}
	for i := range n {
		m.root[i], m.trace = math.Sqrt(a.At(i, i)), m.trace+a.At(i, i)
	}
	var err error
	if m.factor, err = linalg.NewEnvelopeCholesky(ctx, a, linalg.EnvelopeOf(a)); err != nil {
		return nil, err
	}
	rng, v := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
	m.smallest = m.factor.Smallest(m.root, numeric.Randomize(rng, v), steps)
	numeric.Randomize(rng, v)
	for range steps {
		m.largest = floats.Norm(m.times(v), 2) / floats.Norm(v, 2)
		floats.ScaleTo(v, 1/m.largest, m.work)
	}
	return m, nil
}

func (m *Matrix) ones() []float64 { return slices.Repeat([]float64{1}, len(m.root)) }

// times returns Ax, which is valid until the next call of any method.
func (m *Matrix) times(x []float64) []float64 {
	_, _ = m.a.Apply(context.Background(), m.work, x, operators.Accuracy{}) // only a wrong length fails
	return m.work
}

// Norm returns ‖p‖_A.
func (m *Matrix) Norm(p []float64) float64 { return math.Sqrt(kernels.Dot(p, m.times(p))) }

// DualNorm returns ‖r‖_{A⁻¹}.
func (m *Matrix) DualNorm(r []float64) float64 {
	floats.DivTo(m.work, r, m.root)
	if m.factor == nil { // a diagonal matrix
		return math.Sqrt(kernels.Dot(m.work, m.work))
	}
	return m.factor.DualNorm(m.work)
}

// residual returns Ax − b.
func (m *Matrix) residual(x, b []float64) []float64 {
	return floats.SubTo(make([]float64, len(b)), m.times(x), b)
}

// relative returns ½‖r‖²_{A⁻¹}/|q*|.
func (m *Matrix) relative(r, b []float64) float64 {
	ratio := m.DualNorm(r) / m.DualNorm(b)
	return ratio * ratio
}
