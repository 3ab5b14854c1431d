package observe

import (
	"slices"
	"sync"
	"sync/atomic"
)

type subscriber struct{ notify func(Event) }

var (
	// editing serializes changes to subscribers. Rank: leaf.
	editing sync.Mutex
	// subscribers is replaced, never changed in place, and is nil when empty.
	subscribers atomic.Pointer[[]*subscriber]
)

// On reports whether anyone listens. Check it before building an Event.
func On() bool { return subscribers.Load() != nil }

// Emit passes e to every subscriber.
func Emit(e Event) {
	for _, s := range current() {
		s.notify(e)
	}
}

// Subscribe passes every event of the process to notify until cancel is called.
// An event already under way may still arrive after that.
func Subscribe(notify func(Event)) (cancel func()) {
	s := &subscriber{notify}
	edit(func(all []*subscriber) []*subscriber { return append(all, s) })
	return func() {
		edit(func(all []*subscriber) []*subscriber {
			return slices.DeleteFunc(all, func(other *subscriber) bool { return other == s })
		})
	}
}

func current() []*subscriber {
	if all := subscribers.Load(); all != nil {
		return *all
	}
	return nil
}

func edit(change func([]*subscriber) []*subscriber) {
	editing.Lock()
	defer editing.Unlock()
	if all := change(slices.Clone(current())); len(all) > 0 {
		subscribers.Store(&all)
	} else {
		subscribers.Store(nil)
	}
}
