package trustregion_test

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	dt "github.com/trustvar/trustvar/internal/testkit/densetest"
	"github.com/trustvar/trustvar/operators"
)

// denseAnalysis solves a drawnAnalysis by orthogonal factorisations, in the variables v of
// x = xb + root·v. It shares no method with the solver.
type denseAnalysis struct {
	*drawnAnalysis
	whiten *mat.Dense // takes departures to independent ones of unit variance
}

func (a *drawnAnalysis) dense(ctx context.Context) denseAnalysis {
	var cholesky mat.Cholesky
	var l mat.TriDense
	cholesky.Factorize(productsOf(ctx, a.r(filled(len(a.y), a.sigmaO))))
	cholesky.LTo(&l)
	dt.Must(0, l.InverseTri(&l))
	return denseAnalysis{a, mat.DenseCopyOf(&l)}
}

func (a denseAnalysis) departures(x []float64) []float64 {
	return dt.Mul(a.whiten, dt.Sub(a.y, a.observe(x)))
}

func (a denseAnalysis) observationCost(x []float64) (sum float64) {
	for _, z := range a.departures(x) {
		value, _ := a.loss.at(z)
		sum += value
	}
	return sum
}

func (a denseAnalysis) state(v []float64) []float64 {
	return floats.AddTo(make([]float64, len(v)), a.xb, dt.Mul(a.root, v))
}

// denseMinimum is that of a quadratic approximation of the cost, within the bounds.
type denseMinimum struct {
	v, x    []float64
	cost    float64
	forces  []float64 // of the bounds
	pulls   []float64 // of the observations: the derivative of the cost by each
	weights []float64 // of the observations on the variables
}

// gaussNewton minimises the Gauss–Newton quadratic at x. Each departure has the curvature
// of iteratively reweighted least squares, times the factor that relax gives for its weight.
func (a denseAnalysis) gaussNewton(x []float64, relax func(weight float64) float64) denseMinimum {
	n, m := len(x), len(a.y)
	var j, k, stacked mat.Dense
	j.Mul(a.whiten, a.jacobian(x))
	z, roots := a.departures(x), make([]float64, m)
	best := denseMinimum{cost: a.observationCost(x)}
	for i := range z {
		_, weight := a.loss.at(z[i])
		roots[i] = math.Sqrt(weight * relax(weight))
		floats.Scale(roots[i], j.RawRowView(i))
		z[i] *= weight / roots[i]
		best.cost -= z[i] * z[i] / 2
	}
	floats.Add(z, dt.Mul(&j, dt.Sub(x, a.xb)))
	k.Mul(&j, a.root)
	stacked.Stack(&k, operators.Identity(n))

	// With stacked = QR and t = R(v − v₀), the problem is to find the shortest t within the bounds.
	var qr mat.QR
	var v0 mat.VecDense
	var r, normals mat.Dense
	qr.Factorize(&stacked)
	dt.Must(0, qr.SolveVecTo(&v0, false, mat.NewVecDense(m+n, slices.Concat(z, make([]float64, n)))))
	qr.RTo(&r)
	inverse := mat.NewTriDense(n, mat.Upper, nil)
	inverse.Copy(r.Slice(0, n, 0, n))
	dt.Must(0, inverse.InverseTri(inverse))
	normals.Mul(a.root, inverse)
	best.v = v0.RawVector().Data
	t, forces := shortestWithin(&normals, a.state(best.v), a.lower, a.upper)
	floats.Add(best.v, dt.Mul(inverse, t))

	left := dt.Sub(z, dt.Mul(&k, best.v))
	best.x, best.forces, best.weights = a.state(best.v), forces, dt.Mul(j.T(), left)
	best.cost += (floats.Dot(best.v, best.v) + floats.Dot(left, left)) / 2
	best.pulls = dt.Mul(a.whiten.T(), floats.MulTo(left, left, roots))
	return best
}

// trueMinimum goes on from a point of a convex problem by Newton's method, and returns the
// least cost that it finds.
func (a denseAnalysis) trueMinimum(v []float64) float64 {
	cost := func(v []float64) float64 { return floats.Dot(v, v)/2 + a.observationCost(a.state(v)) }
	for range 5 {
		step := dt.Sub(a.gaussNewton(a.state(v), func(weight float64) float64 { return weight * weight }).v, v)
		for t := 1.0; t > 1e-6; t /= 2 {
			if next := floats.AddScaledTo(make([]float64, len(v)), v, t, step); cost(next) < cost(v) {
				v = next
				break
			}
		}
	}
	return cost(v)
}

// shortestWithin returns the shortest t with lower ≤ x + normals·t ≤ upper, and the
// multipliers, by the dual active-set method of Goldfarb and Idnani.
func shortestWithin(normals *mat.Dense, x, lower, upper []float64) (t, forces []float64) {
	t, forces = make([]float64, len(x)), make([]float64, len(x))
	set := activeRows{normals: normals}
	violation := func(j int) float64 {
		at := x[j] + floats.Dot(normals.RawRowView(j), t)
		return max(lower[j]-at, 0) + min(upper[j]-at, 0)
	}
	const met = 1e-12
	passed := make([]bool, len(x)) // dependent on the others, and violated only by rounding
	for range 50 * len(lower) {
		p, worst := -1, met
		for j := range lower {
			if v := math.Abs(violation(j)); v > worst && !passed[j] && !slices.Contains(set.rows, j) {
				p, worst = j, v
			}
		}
		if p < 0 {
			break
		}
		for sign, added := math.Copysign(1, violation(p)), false; !added; {
			direction, shares := set.split(p)
			squared := floats.Dot(direction, direction)
			if length := floats.Norm(normals.RawRowView(p), 2); squared < 1e-14*length*length && worst < 1e-7 && forces[p] == 0 {
				passed[p] = true
				break
			}
			length, leaving := math.Abs(violation(p))/squared, -1
			for k, j := range set.rows {
				if rate := sign * shares[k]; rate*set.signs[k] > 0 && forces[j]/rate < length && lower[j] < upper[j] {
					length, leaving = forces[j]/rate, k
				}
			}
			floats.AddScaled(t, sign*length, direction)
			for k, j := range set.rows {
				forces[j] -= sign * length * shares[k]
			}
			if forces[p] += sign * length; leaving >= 0 {
				forces[set.rows[leaving]] = 0
				set.remove(leaving)
			} else {
				set.add(p, sign)
				added = true
			}
		}
	}
	return t, forces
}

// activeRows is a QR factorisation of some rows of normals, by Gram–Schmidt.
type activeRows struct {
	normals *mat.Dense
	rows    []int
	signs   []float64
	q, r    [][]float64
}

// orthogonalize returns what the rows do not span of row p, and the coordinates of the rest in q.
func (s *activeRows) orthogonalize(p int) (left, h []float64) {
	left, h = slices.Clone(s.normals.RawRowView(p)), make([]float64, len(s.q))
	for range 2 {
		for k, q := range s.q {
			along := floats.Dot(q, left)
			floats.AddScaled(left, -along, q)
			h[k] += along
		}
	}
	return left, h
}

// split is like orthogonalize, with the coordinates in the rows themselves.
func (s *activeRows) split(p int) (left, shares []float64) {
	left, shares = s.orthogonalize(p)
	for k, column := range slices.Backward(s.r) {
		shares[k] /= column[k]
		floats.AddScaled(shares[:k], -shares[k], column[:k])
	}
	return left, shares
}

func (s *activeRows) add(p int, sign float64) {
	left, h := s.orthogonalize(p)
	length := floats.Norm(left, 2)
	s.rows, s.signs = append(s.rows, p), append(s.signs, sign)
	s.q, s.r = append(s.q, floats.ScaleTo(left, 1/length, left)), append(s.r, append(h, length))
}

func (s *activeRows) remove(k int) {
	rows, signs := slices.Clone(s.rows[k+1:]), slices.Clone(s.signs[k+1:])
	s.rows, s.signs, s.q, s.r = s.rows[:k], s.signs[:k], s.q[:k], s.r[:k]
	for i, p := range rows {
		s.add(p, signs[i])
	}
}
