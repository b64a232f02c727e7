// Package assimilation states variational data assimilation as a
// [trustregion.Problem].
//
// Given a background xᵇ with covariance B, and groups of observations yᵢ with
// covariances Rᵢ, a [Window] makes the problem of minimising
//
//	½‖x − xᵇ‖²_{B⁻¹} + ½ Σᵢ ‖Hᵢ(x) − yᵢ‖²_{Rᵢ⁻¹} .
//
// In 3D-Var, Hᵢ is an observation operator, such as those that [Interpolate] and
// [Select] return. In strong-constraint 4D-Var, x is the state at the start of a
// window, and a model first carries it to the step of each observation. A weak
// constraint lets every step add an error.
//
// [Cycling] repeats the analysis, forecasting each on to be the next background.
//
// A model that has no derivatives can be used with an [Ensemble], which minimises the same
// problem in the span of some members.
//
// # Observing several variables
//
// [Embed] places the operator of one variable in a state that has several, and [Derive]
// observes a formula of them.
//
// # Quality control and diagnostics
//
// A [Simulation] compares the observations with any state. [BackgroundCheck] rejects those
// that are too far from the background, and [Withhold] keeps some back to score the
// analysis. Afterwards [Consistency] and [Desroziers] say whether the covariances suit the
// data. A [Twin] makes data whose truth is known.
//
// # Errors and tuning
//
// [AnalysisError] says how good an analysis is, [AveragingKernel] what it responds to, and a
// [Sampling] draws an ensemble about it. [BuddyCheck] compares each observation with the others.
// [Evidence] finds the covariances under which the observations are most likely.
package assimilation
