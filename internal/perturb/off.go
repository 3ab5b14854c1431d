//go:build !perturb

// Package perturb marks the steps of the concurrent protocols. Built with the
// tag "perturb", each mark may yield or stall the goroutine; in other builds the
// marks compile to nothing.
package perturb

// Point marks a step between which and the next another goroutine may act.
func Point() {}

// Fail reports whether a validation that passed should be taken as failed.
func Fail() bool { return false }
