// Package race switches the runtime's self-checks on under the race detector.
package race

// Assert panics with the broken invariant if the race detector is compiled in
// and holds is false. In other builds it compiles to nothing.
func Assert(holds bool, invariant string) {
	if Enabled && !holds {
		panic("transactors: broken invariant: " + invariant)
	}
}
