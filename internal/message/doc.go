// Package message helps to word errors and summaries: it makes a noun agree with its
// count, finds the name that a user probably meant, and keeps control characters from the terminal.
package message
