package history

// checkDelivery counts the committed receives of each committed send, those that
// drained the mailboxes included. Dead letters are counted by their service.
func checkDelivery(r *run) {
	receives := make(map[*event]int)
	for e := range r.events(received) {
		if e.committed() {
			receives[e.from]++
		}
	}
	for m := range r.events(sent) {
		least, most := 0, 1
		switch on := m.on.(type) {
		case *box:
			least = 1
		case *meeting:
			least, most = on.parties-1, on.parties-1
		}
		if n := receives[m]; m.committed() && (n < least || n > most) {
			r.violate("exactly once", "%v of %s was received %d times", m, m.by.name, n)
		}
	}
}
