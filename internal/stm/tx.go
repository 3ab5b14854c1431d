package stm

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/race"
)

type state uint8

const (
	finished  state = iota // outside Run; the zero Tx too
	running                // in the body
	retrying               // unwinding to OrElse, or to Run and then to sleep
	unwinding              // unwinding to Run, for the reason in Tx.verdict
	closing                // past the body: committing, rolling back, or in a handler
)

// Tx is one call of Run, through all its attempts.
//
// Only its atomic fields, parker and nap are shared. The rest belongs to the goroutine in
// Run, or to the leader of its cluster while that goroutine waits for a verdict.
// No field may be exported: tl2.Tx has the same ones.
type Tx struct {
	state          state
	leased         bool // lease is not nil
	locksElsewhere bool // see HoldLocksElsewhere
	adopted        bool // see Adopt
	viewing        bool
	// entangled is set by whatever leaves more behind than reads, writes and
	// handlers, so that the common transaction has one thing to check and not ten.
	entangled bool
	doom      atomic.Uint32
	snapshot  uint64 // every read so far was current at this version
	reads     []*Var
	writes    writeSet
	ctx       context.Context

	scope, scopes uint32 // the innermost open scope, and how many were opened
	catchesRetry  bool   // an OrElse branch is open
	handlers      handlers
	undo          []func()
	sources       []Source
	estate        *Estate
	participants  []Participant
	peer          Peer
	sparePeer     Peer
	claims        Claims
	spareClaims   Claims
	visits        visits

	verdict Verdict     // why the attempt is unwinding
	fault   *PanicError // a handler's panic, for Run to raise again
	commit  Commit

	lease     atomic.Pointer[Lease]
	age       uint64 // lower is older; 0 until the first loss
	losses    int
	way       givenWay
	deadlocks atomic.Int32
	evictions atomic.Int32
	sentence  atomic.Pointer[error] // see Evict

	parker  park.Parker
	alarm   atomic.Pointer[alarm] // see AttemptContext
	parks   uint32
	waiter  park.Waiter
	watches []park.Waiter
	awaited []Source // the sources of the Retry that is asleep
	nap     nap
}

var pool = sync.Pool{New: func() any { return newTx() }}

func newTx() *Tx {
	tx := new(Tx)
	tx.waiter.Parker = &tx.parker
	tx.commit.leader, tx.commit.self[0] = tx, tx
	tx.commit.alone()
	return tx
}

// acquire does not pool under the race detector, so that a finished Tx stays
// finished and every use of it is reported.
func acquire(ctx context.Context) *Tx {
	var tx *Tx
	if race.Enabled {
		tx = newTx()
	} else {
		tx, _ = pool.Get().(*Tx)
	}
	tx.ctx = ctx
	return tx
}

// release pools a transaction that holds nothing but reads, writes and handlers.
func (tx *Tx) release() {
	Recycle(&tx.reads)
	tx.writes.reset()
	tx.handlers.reset()
	tx.state, tx.ctx, tx.scopes = finished, nil, 0
	if !race.Enabled {
		pool.Put(tx)
	}
}

// entangle only reads the flag if it is set, as it is in every member of a
// cluster, whose own goroutine and leader may both get here.
func (tx *Tx) entangle() {
	if !tx.entangled {
		tx.entangled = true
	}
}

// disentangle drops the rest.
func (tx *Tx) disentangle() {
	tx.forget()
	tx.visits.release()
	tx.parker.Reset()
	tx.entangled, tx.viewing, tx.fault = false, false, nil
	tx.age, tx.losses, tx.locksElsewhere, tx.adopted = 0, 0, false, false
	tx.way = givenWay{}
	if tx.deadlocks.Load()|tx.evictions.Load() != 0 {
		tx.deadlocks.Store(0)
		tx.evictions.Store(0)
		tx.sentence.Store(nil)
	}
}

// forget drops what is left of the last attempt.
func (tx *Tx) forget() {
	Recycle(&tx.reads)
	tx.writes.reset()
	tx.handlers.reset()
	if len(tx.undo)+len(tx.sources) > 0 {
		Recycle(&tx.undo)
		Recycle(&tx.sources)
	}
	tx.scope, tx.scopes, tx.estate = 0, 0, nil
	if a := tx.alarm.Load(); a != nil {
		tx.alarm.Store(nil)
		a.cancel()
	}
	tx.commit.undecided = false
	if tx.doom.Load() != 0 {
		tx.doom.Store(0)
	}
}

// Name returns the name of the transaction's context.
func (tx *Tx) Name() string { return observe.Name(tx.ctx) }

// live reports whether the body may go on.
func (tx *Tx) live() bool { return tx != nil && tx.state == running && tx.doom.Load() == 0 }

// Usable returns an error if tx is not in its body. If the attempt is over, it
// unwinds the body instead of returning.
func (tx *Tx) Usable() error {
	if tx.live() {
		return nil
	}
	return tx.halt()
}

// Check is Usable for operations that have no error to return.
func (tx *Tx) Check() {
	if !tx.live() {
		panic(tx.halt())
	}
}

func (tx *Tx) halt() error {
	switch {
	case tx == nil:
		return errNilTx
	case tx.state == finished:
		return errFinished
	case tx.state == closing:
		return errInHandler
	}
	panic(unwind{})
}

// unwind is the panic that ends a body early. The reason is kept in the Tx and
// not here, so a body that recovers it has gained nothing.
type unwind struct{}

func (unwind) Error() string {
	return "tl2: the transaction is unwinding: do not recover this panic, or use the Tx on another goroutine"
}

// end marks the attempt as over, without unwinding it yet.
func (tx *Tx) end(verdict Verdict) {
	if tx.state != unwinding {
		tx.state, tx.verdict = unwinding, verdict
	}
}

// Unwind ends the attempt with verdict.
func (tx *Tx) Unwind(verdict Verdict) {
	tx.end(verdict)
	panic(unwind{})
}

// Quit makes Run return err from an attempt that finds it has nothing to do. That
// is not reported as an abort.
func (tx *Tx) Quit(err error) { tx.Unwind(Verdict{Outcome: Failed, Err: err}) }

// lostBit, in doom, says that the rollback counts towards priority.
const lostBit = 1 << 8

// Doom ends the current attempt from another goroutine, and wakes it if it is
// parked. The caller must hold a lock that the attempt takes before it is over,
// or it could hit a later one.
func (tx *Tx) Doom(cause observe.Cause, lost bool) {
	doom := uint32(cause)
	if lost {
		doom |= lostBit
	}
	tx.doom.CompareAndSwap(0, doom)
	if a := tx.alarm.Load(); a != nil {
		a.cancel()
	}
	tx.parker.Wake()
}

// Doomed returns the verdict that Doom left, if it was called.
func (tx *Tx) Doomed() (Verdict, bool) {
	doom := tx.doom.Load()
	if doom == uint32(observe.NoOrder) {
		return Failure(observe.NoOrder, *tx.sentence.Load()), true
	}
	return Verdict{Outcome: Rerun, Cause: observe.Cause(doom &^ lostBit), Lost: doom&lostBit != 0}, doom != 0
}
