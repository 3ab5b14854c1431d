package boost

import (
	"hash/maphash"

	"github.com/transactors/transactors/internal/keys"
	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

const errNilFunc stm.Misuse = "boost: the function is nil"

var errUnmade = stm.Unmade("boost: the collection", "its New function")

// Locks is an abstract lock for every key of type K. Only those that are held take
// up memory. Each method waits in place, and the transaction then keeps the lock
// until it ends, even if the scope is rolled back. A [tl2.Tx.Retry] wakes when
// another commits that held one of its locks in a mode other than Shared.
type Locks[K comparable] struct {
	seed maphash.Seed
	name label
}

type label string

func (l *label) String() string { return string(*l) }

// NewLocks returns a set of locks. name is for errors and diagnostics.
func NewLocks[K comparable](name string) *Locks[K] { return &Locks[K]{maphash.MakeSeed(), label(name)} }

// Shared locks key to read it. Any number of transactions may hold it so.
func (l *Locks[K]) Shared(tx *tl2.Tx, key K) { l.take(tx, l.id(key), locks.Shared) }

// Commuting locks key for a change that commutes with the others made under
// Commuting, such as adding to a sum. Any number of transactions may hold it so,
// but none together with a Shared.
func (l *Locks[K]) Commuting(tx *tl2.Tx, key K) { l.take(tx, l.id(key), locks.Commuting) }

// Exclusive locks key for the transaction alone.
func (l *Locks[K]) Exclusive(tx *tl2.Tx, key K) { l.take(tx, l.id(key), locks.Exclusive) }

// made stands guard for the collections too, whose zero values have nil for their Locks.
func (l *Locks[K]) made() {
	if l == nil || l.seed == (maphash.Seed{}) {
		panic(errUnmade)
	}
}

func (l *Locks[K]) id(key K) uint64 {
	l.made()
	keys.Check(key)
	return maphash.Comparable(l.seed, key)
}

func (l *Locks[K]) take(tx *tl2.Tx, id uint64, mode locks.Mode) locks.Mode {
	return locks.Acquire((*stm.Tx)(tx), locks.Request{ID: id, Mode: mode, Of: &l.name})
}

// OnUndo registers the inverse of a change just made. It runs if the current scope
// or the attempt is rolled back, with the locks still held, after the inverses of
// later changes. It must not use the transaction.
//
// Take the lock, make the change and call OnUndo with no other use of the
// transaction between the last two, since any use may unwind the body.
func OnUndo(tx *tl2.Tx, inverse func()) {
	engine := (*stm.Tx)(tx)
	if inverse == nil {
		panic(errNilFunc)
	}
	if !engine.InBody() {
		engine.Check()
	}
	engine.OnUndo(inverse)
}

// OnCommit registers a disposable action: one that can be put off without anyone
// being able to tell, such as freeing something. It runs after the commit, if the
// current scope is kept.
func OnCommit(tx *tl2.Tx, action func()) { tx.AfterCommit(action) }
