package history

// checkOpacity looks for a serial order that also has a place, within its own
// lifetime, for every attempt that was rolled back.
func checkOpacity(r *run) {
	units := r.clusters()
	for _, a := range r.attempts {
		if !a.committed() && a.lastAccess() != 0 {
			units = append(units, unit{a})
		}
	}
	if !linearizable(units) {
		r.violate("opacity", "an attempt that was rolled back saw a state that never was")
	}
}
