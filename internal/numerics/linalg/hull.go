package linalg

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ShortestCombination returns the weights of the shortest convex combination of n vectors,
// given their inner products.
//
// Reference: Wolfe, Finding the nearest point in a polytope, Math. Programming 11 (1976).
func ShortestCombination(n int, product func(i, j int) float64) []float64 {
	gram := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			gram.SetSym(i, j, product(i, j))
		}
	}
	weights, active := make([]float64, n), []int{0}
	weights[0] = 1
	for range 10 * n { // rounding could make it cycle
		var products mat.VecDense
		products.MulVec(gram, mat.NewVecDense(n, weights))
		entering := floats.MinIdx(products.RawVector().Data)
		if slices.Contains(active, entering) || products.AtVec(entering) >= floats.Dot(weights, products.RawVector().Data) {
			break
		}
		if active = descendInHull(gram, weights, append(active, entering)); !slices.Contains(active, entering) {
			break
		}
	}
	return weights
}

// descendInHull moves the weights towards the shortest affine combination of the active vectors,
// dropping each whose weight reaches zero, and returns those that are left.
func descendInHull(gram *mat.SymDense, weights []float64, active []int) []int {
	for {
		// The shortest affine combination is in proportion to (G + c·11ᵀ)⁻¹1, for any c > 0.
		k, c := len(active), gram.At(active[0], active[0])
		g := mat.NewDense(k, k, nil)
		g.Apply(func(i, j int, _ float64) float64 { return gram.At(active[i], active[j]) + c }, g)
		var solution mat.VecDense
		if solution.SolveVec(g, mat.NewVecDense(k, slices.Repeat([]float64{1}, k))) != nil {
			return active[:k-1] // the newest depends on the others
		}
		affine := solution.RawVector().Data
		floats.Scale(1/floats.Sum(affine), affine)
		t, leaving := 1.0, -1
		for i, index := range active {
			if limit := weights[index] / (weights[index] - affine[i]); affine[i] < 0 && limit < t {
				t, leaving = limit, i
			}
		}
		for i, index := range active {
			weights[index] += t * (affine[i] - weights[index])
		}
		if leaving < 0 {
			return active
		}
		weights[active[leaving]] = 0
		active = slices.Delete(active, leaving, leaving+1)
	}
}
