// Package runfile reads a run file into an [experiment.Experiment].
//
// Package spec reads the YAML into typed values. This package reads the data
// that those name, settles the sizes, leaves out the observations that cannot be
// used, and only then starts plugins and builds covariances.
//
// The work is shared among readers that each have their own state, and each use only
// those before them: [ledger], [arrays], [geometry], [stateReader], [launcher],
// [covarianceReader] and [covarianceBuilder], [groupReader], and [loader] over all.
package runfile
