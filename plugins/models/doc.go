// Package models holds the models that come with trustvar. Each is served as a
// plugin, by a program that calls [Serve].
//
//   - lorenz63 is one step of Lorenz's three-variable convection model.
//   - lorenz96 is one step of his cyclic model, for any number of variables.
//   - persistence leaves any state as it is.
//   - qg is one step of a two-layer quasi-geostrophic channel.
//   - qg-wind-speed takes a state of qg to wind speeds.
//
// The equations are stepped by the classical Runge–Kutta method. Tangents and adjoints are
// those of the discrete maps, so they are exact up to rounding. The manual's
// docs/reference/models.md has the equations and options.
package models
