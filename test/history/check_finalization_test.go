package history

// checkAborts finds, at rest, an attempt that lives on with a withdrawn message.
func checkAborts(r *run) {
	for e := range r.events(received) {
		if e.by.live() && !e.undone && !e.from.stands() {
			r.violate("finalization", "%s still holds %v, which was rolled back", e.by.name, e.from)
		}
	}
}

// checkFinalization finds, at rest, an attempt that is at its end and depends on
// none that is not.
func checkFinalization(r *run) {
	for _, a := range r.attempts {
		if !a.live() || a.finished == 0 {
			continue
		}
		excused := false
		for other := range a.reach(r.mayDependOn) {
			excused = excused || other.live() && other.finished == 0
		}
		if !excused {
			r.violate("finalization", "%s and all that it depends on have ended, and it has no verdict", a.name)
		}
	}
}

// mayDependOn takes everyone who passed a barrier for a partner of all the others.
func (r *run) mayDependOn(a *attempt) []*attempt {
	if !a.live() {
		return nil
	}
	all := a.senders()
	for _, own := range a.events {
		if own.kind != met || own.undone {
			continue
		}
		for e := range r.events(met) {
			if e.on == own.on && e.stands() {
				all = append(all, e.by)
			}
		}
	}
	return all
}
