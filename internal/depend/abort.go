package depend

import (
	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/race"
	"github.com/transactors/transactors/internal/stm"
)

// Abort is called by d's own transaction. It dooms everything that depends on
// d; lost says whether that counts towards their priority.
func (d *Descriptor) Abort(lost bool) {
	defer d.lock().Unlock()
	if !d.final() {
		abortAll([]*Descriptor{d}, lost)
	}
}

// Revoke dooms d, which holds a message that sender, still running, has taken back.
func (d *Descriptor) Revoke(sender *stm.Tx) {
	defer d.lock().Unlock()
	if !d.final() {
		d.doom(sender, false)
		abortAll([]*Descriptor{d}, false)
	}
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
func abortAll(victims []*Descriptor, lost bool) {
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
		d.finish(aborted)
		tx.Wake()
	}
}
