package pager

import (
	"slices"
	"time"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/stm"
)

// pollEvery is how often a Retry looks for commits by other processes, which have no
// way to wake it.
const pollEvery = 5 * time.Millisecond

// watch is what a Retry waits on. It has no pin, or it would hold up checkpoints for as
// long as it slept.
type watch struct {
	store    *Store
	reads    []ref
	snapshot uint64
}

// Watch implements stm.Snapshotter.
func (t *Txn) Watch() {
	if t.outdated {
		t.tx.Watch(stm.Volatile{})
		return
	}
	t.tx.Watch(&watch{t.store, slices.Clone(t.reads), t.pin.snapshot})
}

func (w *watch) String() string { return w.store.String() }

func (w *watch) Signal() *park.Signal { return &w.store.changed }

func (w *watch) Changed() bool {
	s := w.store
	var p pin
	if s.closed() || s.pin(&p, true) != nil {
		return true
	}
	defer s.unpin(&p)
	if p.snapshot != w.snapshot {
		// A checkpoint takes away the versions that would have told.
		if s.follow(p.snapshot) != nil || slices.ContainsFunc(w.reads, func(e ref) bool { return e.changedSince(w.snapshot) }) ||
			s.checkpointed.Load() > w.snapshot {
			return true
		}
	}
	if s.polling.CompareAndSwap(false, true) {
		time.AfterFunc(pollEvery, func() {
			s.polling.Store(false)
			s.changed.Broadcast()
		})
	}
	return false
}
