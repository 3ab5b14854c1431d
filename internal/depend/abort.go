package depend

import (
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/race"
	"github.com/transactors/transactors/internal/stm"
)

// Abort is called by d's own transaction. It dooms everything that depends on
// d; lost says whether that counts towards their priority. heir, which may be
// nil, becomes their Heir.
func (d *Descriptor) Abort(lost bool, heir *stm.Estate) {
	defer d.lock().Unlock()
	if !d.final() {
		abortAll([]*Descriptor{d}, lost, heir)
	}
}

// Revoke dooms d, which holds a message that sender, still running, has taken back.
func (d *Descriptor) Revoke(sender *stm.Tx, heir *stm.Estate) {
	defer d.lock().Unlock()
	if !d.final() {
		d.doom(sender, false)
		abortAll([]*Descriptor{d}, false, heir)
	}
}

// Aborted reports whether d has aborted.
func (d *Descriptor) Aborted() bool { return d.state.Load() == aborted }

// SetEstate is called by d's own transaction before it rolls back a scope, with
// the estate that those it dooms will have as their Heir.
func (d *Descriptor) SetEstate(own *stm.Estate) { d.estate.Store(own) }

// Heir returns the estate of the attempt whose rollback aborted d, if that
// attempt may yet wait in Retry for what d had looked at. d may be nil.
func (d *Descriptor) Heir() *stm.Estate {
	if d == nil {
		return nil
	}
	return d.heir.Load()
}

// UndoneFor reports whether the rollback of estate's owner undid sends of d: by
// aborting d, or because d is that owner. Either may be nil.
func (d *Descriptor) UndoneFor(estate *stm.Estate) bool {
	return d != nil && estate != nil && (d.heir.Load() == estate || d.estate.Load() == estate)
}

func (d *Descriptor) doom(by *stm.Tx, lost bool) {
	race.Assert(d.state.Load() <= terminated, "only its leader aborts a claimed transaction")
	if observe.On() {
		observe.Emit(observe.Event{Kind: observe.Doomed, Who: d.tx.Name(), Peer: by.Name()})
	}
	d.tx.Doom(observe.Dependency, lost)
}

// abortAll aborts victims, which need no telling, and dooms all that depend on
// them. A descriptor without edges has been reached already.
func abortAll(victims []*Descriptor, lost bool, heir *stm.Estate) {
	for _, d := range victims {
		d.dropEdges()
	}
	for i := 0; i < len(victims); i++ {
		for d := victims[i]; d.dependants != nil; {
			receiver := d.dependants.from
			receiver.dropEdges()
			receiver.doom(d.tx, lost)
			victims = append(victims, receiver)
		}
	}
	for _, d := range victims {
		tx := d.tx
		d.heir.Store(heir)
		d.finish(aborted)
		tx.Wake()
	}
}
