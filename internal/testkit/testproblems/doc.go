// Package testproblems holds the standard least-squares problems that tests and
// benchmarks share: NIST's certified regressions, read from NIST's files, and the
// collection of Moré, Garbow and Hillstrom, "Testing unconstrained optimization
// software", ACM TOMS 7 (1981), 17–41.
package testproblems
