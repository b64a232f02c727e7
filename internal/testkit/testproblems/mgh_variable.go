package testproblems

import (
	"fmt"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
)

// variableSize returns the problems that are defined for any number of unknowns.
func variableSize() []MGH {
	var all []MGH
	add := func(number int, name string, m int, start []float64, f definition, minima ...float64) {
		all = append(all, MGH{number, fmt.Sprintf("%s (n=%d, m=%d)", name, len(start), m), m, start, minima, f})
	}
	for k, minimum := range vector(2.28767e-3, 1.39976e-6, 4.72238e-10) {
		add(20, "Watson", 31, repeat(6+3*k, 0), watson, minimum)
	}
	parabola := func(j float64) float64 { return j / 11 * (j/11 - 1) }
	add(21, "Extended Rosenbrock", 10, repeat(5, -1.2, 1), rosenbrock, 0)
	add(22, "Extended Powell singular", 12, repeat(3, 3, -1, 0, 1), powellSingular, 0)
	add(23, "Penalty I", 11, sequence(10, func(j float64) float64 { return j }), penalty1, 7.08765e-5)
	add(24, "Penalty II", 20, repeat(10, 0.5), penalty2, 2.93660e-4)
	add(25, "Variably dimensioned", 12, sequence(10, func(j float64) float64 { return 1 - j/10 }), variablyDimensioned, 0)
	// The paper does not list the local minimum, which MINPACK finds from the start.
	add(26, "Trigonometric", 10, repeat(10, 0.1), trigonometric, 0, 2.79506e-5)
	for _, n := range []int{10, 30, 40} {
		add(27, "Brown almost-linear", n, repeat(n, 0.5), brownAlmostLinear, 0, 1)
	}
	add(28, "Discrete boundary value", 10, sequence(10, parabola), each(boundaryValue), 0)
	add(29, "Discrete integral equation", 10, sequence(10, parabola), each(integralEquation), 0)
	add(30, "Broyden tridiagonal", 10, repeat(10, -1), each(broydenTridiagonal), 0)
	add(31, "Broyden banded", 10, repeat(10, -1), each(broydenBanded), 0)
	for _, m := range vector(10, 50) {
		add(32, "Linear, full rank", int(m), repeat(5, 1), each(linearFullRank(int(m))), m-5)
		add(33, "Linear, rank 1", int(m), repeat(5, 1), each(linearRank1), m*(m-1)/(4*m+2))
		add(34, "Linear, rank 1 with zero columns and rows", int(m), repeat(5, 1), linearRank1Zeros, (m*m+3*m-6)/(4*m-6))
	}
	for _, c := range []struct {
		n, m   int
		minima []float64
	}{
		// These minima come from a scan of the line. The start is a local maximum, where
		// the Jacobian is zero, so no Gauss–Newton method leaves it.
		{1, 8, vector(3.06653, 3.23909, 3.49148, 3.55039)},
		{8, 8, vector(3.51687e-3)},
		{9, 9, vector(0)},
		{10, 10, vector(4.77271e-3, 6.50395e-3)}, // the paper lists only the second
	} {
		add(35, "Chebyquad", c.m, sequence(c.n, func(j float64) float64 { return j / float64(c.n+1) }), chebyquad, c.minima...)
	}
	return all
}

func watson(r, x []complex128) {
	for i := range 29 {
		t := re(i+1) / 29
		var value, slope complex128 // of the polynomial with coefficients x, by Horner's rule
		for _, c := range slices.Backward(x) {
			value, slope = value*t+c, slope*t+value
		}
		r[i] = slope - square(value) - 1
	}
	r[29], r[30] = x[0], x[1]-square(x[0])-1
}

var penaltyWeight = cmplx.Sqrt(1e-5)

func penalty1(r, x []complex128) {
	for j := range x {
		r[j] = penaltyWeight * (x[j] - 1)
		r[len(x)] += square(x[j])
	}
	r[len(x)] -= 0.25
}

func penalty2(r, x []complex128) {
	n := len(x)
	grow := func(z complex128) complex128 { return cmplx.Exp(z / 10) }
	r[0], r[2*n-1] = x[0]-0.2, re(n)*square(x[0])-1
	for j := 1; j < n; j++ {
		r[j] = penaltyWeight * (grow(x[j]) + grow(x[j-1]) - grow(re(j+1)) - grow(re(j)))
		r[n+j-1] = penaltyWeight * (grow(x[j]) - grow(-1))
		r[2*n-1] += re(n-j) * square(x[j])
	}
}

func variablyDimensioned(r, x []complex128) {
	n := len(x)
	for j := range x {
		r[j] = x[j] - 1
		r[n] += re(j+1) * r[j]
	}
	r[n+1] = square(r[n])
}

func trigonometric(r, x []complex128) {
	common := re(len(x))
	for _, v := range x {
		common -= cmplx.Cos(v)
	}
	for i, v := range x {
		r[i] = common + re(i+1)*(1-cmplx.Cos(v)) - cmplx.Sin(v)
	}
}

func brownAlmostLinear(r, x []complex128) {
	common := cmplxs.Sum(x) - re(len(x)+1)
	for i := range x {
		r[i] = x[i] + common
	}
	r[len(x)-1] = cmplxs.Prod(x) - 1
}

// padded returns xᵢ, counting from 1, and 0 beyond either end.
func padded(x []complex128, i int) complex128 {
	if i < 1 || i > len(x) {
		return 0
	}
	return x[i-1]
}

func cube(z complex128) complex128 { return z * z * z }

func boundaryValue(i int, x []complex128) complex128 {
	h := 1 / re(len(x)+1)
	return 2*x[i-1] - padded(x, i-1) - padded(x, i+1) + h*h*cube(x[i-1]+re(i)*h+1)/2
}

func integralEquation(i int, x []complex128) complex128 {
	h := 1 / re(len(x)+1)
	var sum complex128
	for j := 1; j <= len(x); j++ {
		sum += re(min(i, j)) * h * (1 - re(max(i, j))*h) * cube(x[j-1]+re(j)*h+1)
	}
	return x[i-1] + h*sum/2
}

func broydenTridiagonal(i int, x []complex128) complex128 {
	return (3-2*x[i-1])*x[i-1] - padded(x, i-1) - 2*padded(x, i+1) + 1
}

func broydenBanded(i int, x []complex128) complex128 {
	r := x[i-1]*(2+5*square(x[i-1])) + 1
	for j := i - 5; j <= i+1; j++ {
		if j != i {
			r -= padded(x, j) * (1 + padded(x, j))
		}
	}
	return r
}

func linearFullRank(m int) func(int, []complex128) complex128 {
	return func(i int, x []complex128) complex128 { return padded(x, i) - 2*cmplxs.Sum(x)/re(m) - 1 }
}

func linearRank1(i int, x []complex128) complex128 {
	var sum complex128
	for j := range x {
		sum += re(j+1) * x[j]
	}
	return re(i)*sum - 1
}

func linearRank1Zeros(r, x []complex128) {
	var sum complex128
	for j := 1; j < len(x)-1; j++ {
		sum += re(j+1) * x[j]
	}
	for i := range r {
		r[i] = re(i)*sum - 1
	}
	r[len(r)-1] = -1
}

// chebyquad compares the mean over x of each shifted Chebyshev polynomial with its integral over [0, 1].
func chebyquad(r, x []complex128) {
	for _, v := range x {
		previous, current := re(1), 2*v-1
		for i := range r {
			r[i] += current / re(len(x))
			previous, current = current, 2*(2*v-1)*current-previous
		}
	}
	for degree := 2; degree <= len(r); degree += 2 {
		r[degree-1] += 1 / re(degree*degree-1)
	}
}
