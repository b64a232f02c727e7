// Package message helps to word errors and summaries: it makes a noun agree with
// its count, and finds the name that a user probably meant.
package message
