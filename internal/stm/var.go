package stm

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/perturb"
)

// lockBit is the low bit of a stamp. Versions are even.
const lockBit = 1

// clock holds the newest version, on a cache line of its own.
var clock struct {
	_ [64]byte
	atomic.Uint64
	_ [56]byte
}

func tick() uint64 { return clock.Add(2) }

// Var is an untyped transactional variable. The zero value is ready.
//
// The value changes only while the stamp is locked, and the unlock that follows
// raises the version. A writer locks before it ticks the clock, so a variable
// that is found unlocked can only get versions above any clock reading taken
// before that.
type Var struct {
	stamp atomic.Uint64
	word  atomic.Uintptr
	ptr   unsafe.Pointer
	extra atomic.Pointer[varExtra]
}

// varExtra is what few variables need. Once attached it stays.
type varExtra struct {
	name     string
	unlocked park.Signal

	// mu guards leases. Rank: leaf.
	mu     sync.Mutex
	leases map[*Lease]struct{}
	leased atomic.Bool
}

// Init sets the value and name of a variable that is not yet shared.
func (v *Var) Init(value Value, name string) {
	v.word.Store(value.word)
	v.ptr = value.ptr
	if name != "" {
		v.extra.Store(&varExtra{name: name})
	}
}

// String returns the variable's name, or its address.
func (v *Var) String() string {
	if x := v.extra.Load(); x != nil && x.name != "" {
		return x.name
	}
	return fmt.Sprintf("Var@%p", v)
}

func (v *Var) extras() *varExtra {
	if v.extra.Load() == nil {
		v.extra.CompareAndSwap(nil, new(varExtra))
	}
	return v.extra.Load()
}

// sample returns the value and its version, unless a commit is in the way.
func (v *Var) sample() (value Value, version uint64, ok bool) {
	version = v.stamp.Load()
	perturb.Point()
	value = Value{v.word.Load(), atomic.LoadPointer(&v.ptr)}
	return value, version, version&lockBit == 0 && v.stamp.Load() == version
}

func (v *Var) locked() bool { return v.stamp.Load()&lockBit != 0 }

func (v *Var) newerThan(version uint64) bool { return v.stamp.Load()&^lockBit > version }

func (v *Var) tryLock() bool {
	stamp := v.stamp.Load()
	return stamp&lockBit == 0 && v.stamp.CompareAndSwap(stamp, stamp|lockBit)
}

// spins is how often a lock is polled before its waiter sleeps: long enough for
// a small commit on another processor to finish.
const spins = 200

// spin reports whether the variable was seen unlocked within a moment.
func (v *Var) spin() bool {
	for range spins {
		if !v.locked() {
			return true
		}
	}
	return false
}

// publish writes value to a locked variable, and unlocks it.
func (v *Var) publish(value Value, version uint64) {
	perturb.Point()
	// Skip the half that does not change, because an atomic store costs a fence.
	if v.word.Load() != value.word {
		v.word.Store(value.word)
	}
	if atomic.LoadPointer(&v.ptr) != value.ptr {
		atomic.StorePointer(&v.ptr, value.ptr)
	}
	perturb.Point()
	v.stamp.Store(version)
	if x := v.extra.Load(); x != nil {
		x.unlocked.Broadcast()
	}
}

func (v *Var) unlockUnchanged() {
	value, stamp, _ := v.sample()
	v.publish(value, stamp&^lockBit)
}

func (v *Var) leased() bool {
	x := v.extra.Load()
	return x != nil && x.leased.Load()
}

// Load returns the committed value.
func (v *Var) Load() Value {
	value, _, ok := v.sample()
	if !ok {
		alone(func(tx *Tx) { value = tx.Read(v) })
	}
	return value
}

// Store commits value.
func (v *Var) Store(value Value) {
	if v.tryLock() {
		perturb.Point()
		if !v.leased() {
			v.publish(value, tick())
			return
		}
		v.unlockUnchanged()
	}
	alone(func(tx *Tx) { tx.Write(v, value) })
}

// alone runs one access as a transaction, which knows how to wait its turn.
func alone(access func(*Tx)) {
	err := Run(context.Background(), func(tx *Tx) error {
		access(tx)
		return nil
	})
	if err != nil {
		panic(err)
	}
}
