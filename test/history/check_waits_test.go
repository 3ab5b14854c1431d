package history

// These checks run while the bubble is at rest, before the cancellation that
// ends a run and would release a sleeper that had been forgotten.

// asleep reports whether t is in the sleep that follows Retry.
func (t *transaction) asleep() bool {
	a := t.last()
	return a != nil && !t.returned && a.retrying && !a.live() && (t.cause == nil || t.cause.stands())
}

func (t *transaction) busy() bool { return t.last() != nil && t.last().live() || t.asleep() }

// checkWaits finds whoever is parked for something that has come, or for nothing.
func checkWaits(r *run) {
	for _, t := range r.transactions {
		switch a := t.last(); {
		case t.asleep():
			for _, e := range a.events {
				if e.outdated != nil && e.outdated() {
					r.violate("wake-up", "%s sleeps in Retry, though %v is out of date", a.name, e)
				}
			}
		case !t.busy():
			if t.cause == nil && !t.returned {
				r.violate("wake-up", "%s is parked between attempts", t.name)
			}
		case a.waiting != nil:
			if a.waiting.satisfiable() {
				r.violate("wake-up", "%s waits for %s of %v, which could go on", a.name, a.waiting.what, a.waiting.on)
			}
		case a.finished == 0:
			r.violate("wake-up", "%s is parked for a lock or a turn that nobody is using", a.name)
		}
	}
}

// checkCancellation runs once every step's context has ended.
func checkCancellation(r *run) {
	for _, t := range r.transactions {
		if t.cause == nil && !t.returned {
			r.violate("cancellation", "%s has outlived its context", t.name)
		}
	}
}
