// Package internal is empty. The packages below it are not part of the public API.
package internal
