package park

// Waiter is a Parker's place in one List.
type Waiter struct {
	Parker     *Parker
	prev, next *Waiter
	listed     bool
}

// List is a queue of waiters, guarded by its owner's lock.
type List struct{ head, tail *Waiter }

// First returns the longest waiter, or nil.
func (l *List) First() *Waiter { return l.head }

// Push adds w at the back.
func (l *List) Push(w *Waiter) { l.link(w, l.tail, nil) }

// PushFront adds w at the front.
func (l *List) PushFront(w *Waiter) { l.link(w, nil, l.head) }

func (l *List) link(w, prev, next *Waiter) {
	w.prev, w.next, w.listed = prev, next, true
	if prev != nil {
		prev.next = w
	} else {
		l.head = w
	}
	if next != nil {
		next.prev = w
	} else {
		l.tail = w
	}
}

// Remove takes w out, and reports whether it was still listed.
func (l *List) Remove(w *Waiter) bool {
	if !w.listed {
		return false
	}
	if w.prev != nil {
		w.prev.next = w.next
	} else {
		l.head = w.next
	}
	if w.next != nil {
		w.next.prev = w.prev
	} else {
		l.tail = w.prev
	}
	w.prev, w.next, w.listed = nil, nil, false
	return true
}

// WakeOne removes and wakes the longest waiter. One that then leaves without
// using what it was woken for must pass the wake-up on.
func (l *List) WakeOne() {
	if l.head != nil {
		l.wakeHead()
	}
}

// WakeAll removes and wakes every waiter.
func (l *List) WakeAll() {
	for l.head != nil {
		l.wakeHead()
	}
}

func (l *List) wakeHead() {
	w := l.head
	l.Remove(w)
	w.Parker.Wake()
}
