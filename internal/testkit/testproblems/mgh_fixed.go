package testproblems

import (
	"math"
	"math/cmplx"
)

// fixedSize returns the problems with a fixed number of unknowns and no table of data.
func fixedSize() []MGH {
	zero := func(local ...float64) []float64 { return append(vector(0), local...) }
	return []MGH{
		{1, "Rosenbrock", 2, vector(-1.2, 1), zero(), rosenbrock},
		{2, "Freudenstein and Roth", 2, vector(0.5, -2), zero(48.9842), freudensteinRoth},
		{3, "Powell badly scaled", 2, vector(0, 1), zero(), powellBadlyScaled},
		{4, "Brown badly scaled", 3, vector(1, 1), zero(), brownBadlyScaled},
		{5, "Beale", 3, vector(1, 1), zero(), beale},
		{6, "Jennrich and Sampson", 10, vector(0.3, 0.4), vector(124.362), each(jennrichSampson)},
		{7, "Helical valley", 3, vector(-1, 0, 0), zero(), helicalValley},
		{11, "Gulf research and development", 99, vector(5, 2.5, 0.15), zero(), each(gulf)},
		{12, "Box three-dimensional", 10, vector(0, 10, 20), zero(), each(box)},
		{13, "Powell singular", 4, vector(3, -1, 0, 1), zero(), powellSingular},
		{14, "Wood", 6, vector(-3, -1, -3, -1), zero(), wood},
		{16, "Brown and Dennis", 20, vector(25, 5, -5, -1), vector(85822.2), each(brownDennis)},
		{18, "Biggs EXP6", 13, vector(1, 2, 1, 1, 1, 1), zero(5.65565e-3), each(biggs)},
	}
}

// rosenbrock also serves the extended problem, which repeats it on each pair.
func rosenbrock(r, x []complex128) {
	for i := 0; i < len(x); i += 2 {
		r[i], r[i+1] = 10*(x[i+1]-square(x[i])), 1-x[i]
	}
}

func freudensteinRoth(r, x []complex128) {
	r[0] = -13 + x[0] + ((5-x[1])*x[1]-2)*x[1]
	r[1] = -29 + x[0] + ((x[1]+1)*x[1]-14)*x[1]
}

func powellBadlyScaled(r, x []complex128) {
	r[0], r[1] = 1e4*x[0]*x[1]-1, cmplx.Exp(-x[0])+cmplx.Exp(-x[1])-1.0001
}

func brownBadlyScaled(r, x []complex128) {
	r[0], r[1], r[2] = x[0]-1e6, x[1]-2e-6, x[0]*x[1]-2
}

func beale(r, x []complex128) {
	r[0], r[1], r[2] = 1.5-x[0]*(1-x[1]), 2.25-x[0]*(1-square(x[1])), 2.625-x[0]*(1-square(x[1])*x[1])
}

func jennrichSampson(i int, x []complex128) complex128 {
	return re(2+2*i) - cmplx.Exp(re(i)*x[0]) - cmplx.Exp(re(i)*x[1])
}

func helicalValley(r, x []complex128) {
	// The angle runs from −π/2 to 3π/2. Its imaginary part is written out to
	// first order, because cmplx.Atan rounds a tiny one away.
	a, b := real(x[0]), real(x[1])
	angle := math.Atan2(b, a)
	if angle < -math.Pi/2 {
		angle += 2 * math.Pi
	}
	theta := complex(angle, 0)
	if turn := a*imag(x[1]) - b*imag(x[0]); turn != 0 {
		theta = complex(angle, turn/(a*a+b*b))
	}
	r[0] = 10 * (x[2] - 10*theta/(2*math.Pi))
	r[1] = 10 * (cmplx.Sqrt(square(x[0])+square(x[1])) - 1)
	r[2] = x[2]
}

func gulf(i int, x []complex128) complex128 {
	t := float64(i) / 100
	distance := re(25+math.Pow(-50*math.Log(t), 2.0/3)) - x[1]
	if real(distance) < 0 {
		distance = -distance
	}
	return cmplx.Exp(-cmplx.Pow(distance, x[2])/x[0]) - re(t)
}

func box(i int, x []complex128) complex128 {
	t := re(i) / 10
	return cmplx.Exp(-t*x[0]) - cmplx.Exp(-t*x[1]) - x[2]*(cmplx.Exp(-t)-cmplx.Exp(-10*t))
}

// powellSingular also serves the extended problem, which repeats it on each four.
func powellSingular(r, x []complex128) {
	for ; len(x) > 0; r, x = r[4:], x[4:] {
		r[0], r[1] = x[0]+10*x[1], cmplx.Sqrt(5)*(x[2]-x[3])
		r[2], r[3] = square(x[1]-2*x[2]), cmplx.Sqrt(10)*square(x[0]-x[3])
	}
}

func wood(r, x []complex128) {
	r[0], r[1] = 10*(x[1]-square(x[0])), 1-x[0]
	r[2], r[3] = cmplx.Sqrt(90)*(x[3]-square(x[2])), 1-x[2]
	r[4], r[5] = cmplx.Sqrt(10)*(x[1]+x[3]-2), (x[1]-x[3])/cmplx.Sqrt(10)
}

func brownDennis(i int, x []complex128) complex128 {
	t := re(i) / 5
	return square(x[0]+t*x[1]-cmplx.Exp(t)) + square(x[2]+x[3]*cmplx.Sin(t)-cmplx.Cos(t))
}

func biggs(i int, x []complex128) complex128 {
	decay := func(rate complex128) complex128 { return cmplx.Exp(-re(i) / 10 * rate) }
	return x[2]*decay(x[0]) - x[3]*decay(x[1]) + x[5]*decay(x[4]) - (decay(1) - 5*decay(10) + 3*decay(4))
}
