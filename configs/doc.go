// Package configs holds the run files that come with the command, which
// "trustvar init" lists and writes out to edit.
package configs
