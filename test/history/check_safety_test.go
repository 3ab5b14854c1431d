package history

// checkSafety checks that a committed receive is of a committed send, and did not
// commit while the sender could still have failed.
func checkSafety(r *run) {
	for e := range r.events(received) {
		if e.committed() && (!e.from.committed() || e.by.ended < e.from.by.finished) {
			r.violate("communication safety", "%s committed with %v of %s, which had not", e.by.name, e.from, e.from.by.name)
		}
	}
}
