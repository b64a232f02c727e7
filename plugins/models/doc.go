// Package models holds the models that come with trustvar. Each is served as a
// plugin, by a program that calls [Serve].
//
// # lorenz96
//
// One step of the classical Runge–Kutta method on Lorenz's equations
//
//	dxᵢ/dt = (xᵢ₊₁ − xᵢ₋₂)·xᵢ₋₁ − xᵢ + F
//
// with cyclic indices, for as many variables as the host has. The options are
// forcing (F, by default 8) and dt (0.05). The tangent and adjoint are those of
// the discrete step, so they are exact up to rounding.
package models
