package stm

import (
	"slices"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/perturb"
)

// Source is something other than a variable that an attempt looked at.
type Source interface {
	// Signal is broadcast whenever Changed may have become true.
	Signal() *park.Signal
	// Changed reports whether another attempt could see something else. It is
	// called after the rollback, whose own effects must not count.
	Changed() bool
}

// Watch makes a Retry of this attempt wake when source changes.
func (tx *Tx) Watch(source Source) { tx.sources = append(tx.sources, source) }

// Retry unwinds to the innermost OrElse, or else ends the attempt and sleeps.
func (tx *Tx) Retry() {
	tx.Check()
	tx.state = retrying
	panic(unwind{})
}

type retryWait struct{}

func (retryWait) String() string { return "Retry" }

// awaitChange sleeps until something that the rolled-back attempt saw changes.
func (tx *Tx) awaitChange() error {
	n := len(tx.reads) + len(tx.sources)
	if n == 0 && tx.ctx.Done() == nil {
		return errRetryForever
	}
	if tx.changed() {
		return nil
	}
	if len(tx.reads) > 0 && calledUnderLocks() {
		return errUnderLocks
	}
	tx.watches = slices.Grow(tx.watches, n)[:n]
	for i := range tx.watches {
		tx.watches[i].Parker = &tx.parker
		tx.signal(i).Join(&tx.watches[i])
	}
	var verdict Verdict
	for verdict.Outcome == 0 && !tx.changed() {
		verdict = tx.sleep(retryWait{}, nil)
	}
	for i := range tx.watches {
		tx.signal(i).Leave(&tx.watches[i])
	}
	tx.watches = Recycle(tx.watches)
	return verdict.Err
}

// signal numbers the reads and then the sources.
func (tx *Tx) signal(i int) *park.Signal {
	if i < len(tx.reads) {
		return &tx.reads[i].extras().unlocked
	}
	return tx.sources[i-len(tx.reads)].Signal()
}

func (tx *Tx) changed() bool {
	perturb.Point()
	for _, v := range tx.reads {
		if v.stamp.Load()&^lockBit > tx.snapshot {
			return true
		}
	}
	return slices.ContainsFunc(tx.sources, Source.Changed)
}
