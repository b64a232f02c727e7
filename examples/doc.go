// Package examples holds the example plugins, which `trustvar plugin new` writes
// out. Each folder below it is a short program.
package examples
