// Package testkit holds the helpers that tests of every package share. The packages below it
// hold standard problems and the checks for what a test needs from the machine.
package testkit

// Must returns v, and panics if err is not nil. It is for the steps of a test that only prepare its inputs.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
