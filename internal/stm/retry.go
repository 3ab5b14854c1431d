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

// Volatile is a Source that may be different at every look.
type Volatile struct{}

// Signal is never needed.
func (Volatile) Signal() *park.Signal { return new(park.Signal) }

// Changed is always true.
func (Volatile) Changed() bool { return true }

// Watch makes a Retry of this attempt wake when source changes.
func (tx *Tx) Watch(source Source) { tx.sources, tx.entangled = append(tx.sources, source), true }

// Retry unwinds to the innermost OrElse, or else ends the attempt and sleeps.
func (tx *Tx) Retry() {
	tx.beginRetry()
	panic(unwind{})
}

// beginRetry is apart so that Retry is inlined: a panic pays for each frame it leaves.
//
//go:noinline
func (tx *Tx) beginRetry() {
	tx.Check()
	tx.RefuseView()
	tx.state = retrying
}

// awaitChange sleeps until something that the rolled-back attempt saw changes.
func (tx *Tx) awaitChange() error {
	if len(tx.reads)+len(tx.sources) == 0 && tx.estate == nil && tx.ctx.Done() == nil {
		return errRetryForever
	}
	if tx.changed(tx.sources) {
		return nil
	}
	if len(tx.reads) > 0 && calledUnderLocks() {
		return errUnderLocks
	}
	if tx.estate == nil {
		return tx.awaitAny(tx.sources).Err
	}
	for {
		sources, sizes := tx.estate.inventory(slices.Clone(tx.sources), nil)
		if verdict := tx.awaitAny(append(sizes, sources...)); verdict.Outcome != 0 || tx.changed(sources) {
			return verdict.Err
		}
	}
}

// awaitAny sleeps until one of the reads or of sources has changed.
func (tx *Tx) awaitAny(sources []Source) (verdict Verdict) {
	signal := func(i int) *park.Signal {
		if i < len(tx.reads) {
			return &tx.reads[i].extras().unlocked
		}
		return sources[i-len(tx.reads)].Signal()
	}
	n := len(tx.reads) + len(sources)
	tx.watches = slices.Grow(tx.watches, n)[:n]
	for i := range tx.watches {
		tx.watches[i].Parker = &tx.parker
		signal(i).Join(&tx.watches[i])
	}
	tx.awaited = sources
	for verdict.Outcome == 0 && !tx.changed(sources) {
		verdict = tx.sleep(retryWait{tx}, nil)
	}
	tx.awaited = nil
	for i := range tx.watches {
		signal(i).Leave(&tx.watches[i])
	}
	Recycle(&tx.watches)
	return verdict
}

func (tx *Tx) changed(sources []Source) bool {
	perturb.Point()
	for _, v := range tx.reads {
		if v.newerThan(tx.snapshot) {
			return true
		}
	}
	return slices.ContainsFunc(sources, Source.Changed)
}
