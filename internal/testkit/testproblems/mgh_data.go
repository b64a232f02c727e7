package testproblems

import "math/cmplx"

// dataFits returns the problems that fit a model to a table.
func dataFits() []MGH {
	return []MGH{
		{8, "Bard", len(bardY), vector(1, 1, 1), vector(8.21487e-3, 17.4286), each(bard)},
		{9, "Gaussian", len(gaussianY), vector(0.4, 1, 0), vector(1.12793e-8), each(gaussian)},
		{10, "Meyer", len(meyerY), vector(0.02, 4000, 250), vector(87.9458), each(meyer)},
		{15, "Kowalik and Osborne", len(kowalikY), vector(0.25, 0.39, 0.415, 0.39), vector(3.07505e-4, 1.02734e-3), each(kowalik)},
		{17, "Osborne 1", len(osborne1Y), vector(0.5, 1.5, -1, 0.01, 0.02), vector(5.46489e-5), each(osborne1)},
		{19, "Osborne 2", len(osborne2Y), vector(1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5), vector(4.01377e-2), each(osborne2)},
	}
}

func bard(i int, x []complex128) complex128 {
	return bardY[i-1] - x[0] - re(i)/(re(16-i)*x[1]+re(min(i, 16-i))*x[2])
}

func gaussian(i int, x []complex128) complex128 {
	return x[0]*cmplx.Exp(-x[1]*square(re(8-i)/2-x[2])/2) - gaussianY[i-1]
}

func meyer(i int, x []complex128) complex128 {
	return x[0]*cmplx.Exp(x[1]/(re(45+5*i)+x[2])) - meyerY[i-1]
}

func kowalik(i int, x []complex128) complex128 {
	u := kowalikU[i-1]
	return kowalikY[i-1] - x[0]*u*(u+x[1])/(u*(u+x[2])+x[3])
}

func osborne1(i int, x []complex128) complex128 {
	t := re(10 * (i - 1))
	return osborne1Y[i-1] - (x[0] + x[1]*cmplx.Exp(-t*x[3]) + x[2]*cmplx.Exp(-t*x[4]))
}

func osborne2(i int, x []complex128) complex128 {
	t := re(i-1) / 10
	model := x[0] * cmplx.Exp(-t*x[4])
	for peak := 1; peak <= 3; peak++ {
		model += x[peak] * cmplx.Exp(-square(t-x[peak+7])*x[peak+4])
	}
	return osborne2Y[i-1] - model
}

var (
	bardY     = []complex128{0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39, 0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39}
	gaussianY = []complex128{
		0.0009, 0.0044, 0.0175, 0.0540, 0.1295, 0.2420, 0.3521, 0.3989,
		0.3521, 0.2420, 0.1295, 0.0540, 0.0175, 0.0044, 0.0009,
	}
	meyerY = []complex128{
		34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427, 3820, 3307, 2872,
	}
	kowalikU  = []complex128{4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625}
	kowalikY  = []complex128{0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246}
	osborne1Y = []complex128{
		0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751,
		0.718, 0.685, 0.658, 0.628, 0.603, 0.580, 0.558, 0.538, 0.522, 0.506, 0.490,
		0.478, 0.467, 0.457, 0.448, 0.438, 0.431, 0.424, 0.420, 0.414, 0.411, 0.406,
	}
	osborne2Y = []complex128{
		1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608,
		0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661,
		0.612, 0.558, 0.533, 0.495, 0.500, 0.423, 0.395, 0.375, 0.372, 0.391, 0.396, 0.405, 0.428,
		0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559,
		0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054,
	}
)
