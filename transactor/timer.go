package transactor

import (
	"fmt"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Timer is a message that is sent later, once or again and again.
type Timer struct {
	// mu guards the rest. Rank: before the lock of the receiver's timers.
	mu         sync.Mutex
	cancelled  bool
	clock      *time.Timer
	unregister func()
	// The clock reaches the message only through due, since the runtime may keep a
	// stopped clock, and its function, until its time.
	due func()
}

// SendAfter sends msg to a transactor when delay has passed since tx's commit. If
// tx or the scope is rolled back, nothing is sent. If the receiver stops first, msg
// becomes a dead letter.
func SendAfter[M any](tx *tl2.Tx, to Receiver[M], delay time.Duration, msg M) (*Timer, error) {
	return schedule(tx, to, delay, false, msg)
}

// SendEvery is [SendAfter], repeated until it is cancelled or the receiver stops.
// Each period begins when the last message is in the mailbox, so a full one slows it.
func SendEvery[M any](tx *tl2.Tx, to Receiver[M], period time.Duration, msg M) (*Timer, error) {
	if period <= 0 {
		return nil, stm.Misuse(fmt.Sprintf("transactor: the period must be above 0, not %v", period))
	}
	return schedule(tx, to, period, true, msg)
}

// Cancel stops the timer when tx commits. A message that is due by then may still arrive.
func (t *Timer) Cancel(tx *tl2.Tx) { tx.AfterCommit(func() { t.end() }) }

// end reports whether it was the first call, and lets go of the message.
func (t *Timer) end() (first bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	first, t.cancelled = !t.cancelled, true
	if t.clock != nil {
		t.clock.Stop()
		t.unregister()
		t.clock, t.unregister, t.due = nil, nil, nil
	}
	return first
}

func (t *Timer) fire() {
	t.mu.Lock()
	due := t.due
	t.mu.Unlock()
	if due != nil {
		due()
	}
}

func schedule[M any](tx *tl2.Tx, to Receiver[M], delay time.Duration, repeat bool, msg M) (*Timer, error) {
	if err := (*stm.Tx)(tx).Usable(); err != nil {
		return nil, err
	}
	p, err := processOf(to)
	if err != nil {
		return nil, err
	}
	if p.isStopping() || !p.system.admitsTx((*stm.Tx)(tx)) {
		return nil, p.stopped()
	}
	a := &alarm[M]{Timer: new(Timer), to: to.mail(), delay: delay, repeat: repeat, msg: msg}
	tx.AfterCommit(a.set)
	return a.Timer, nil
}

// alarm is the part of a Timer that has the message. Nothing points to it once
// the Timer has ended, so a Timer that is kept keeps no message.
type alarm[M any] struct {
	*Timer
	to     *inlet[M]
	delay  time.Duration
	repeat bool
	msg    M
}

func (a *alarm[M]) set() {
	a.mu.Lock()
	receiving := true
	if !a.cancelled {
		if a.unregister, receiving = a.to.timers.add(a.expire); receiving {
			a.due, a.clock = a.ring, time.AfterFunc(a.delay, a.fire)
		}
	}
	a.mu.Unlock()
	if !receiving {
		a.expire()
	}
}

// expire is called when the receiver has stopped.
func (a *alarm[M]) expire() {
	if a.end() && !a.repeat {
		a.to.deadLetter(a.msg, a.to.stopped())
	}
}

func (a *alarm[M]) ring() {
	if !a.to.hold() {
		return // and expire is called
	}
	defer a.to.release()
	if !a.repeat {
		if a.end() && a.to.inbox.Post(a.to.ctx, a.msg) != nil {
			a.to.deadLetter(a.msg, a.to.stopped())
		}
		return
	}
	err := a.to.inbox.Post(a.to.ctx, a.msg)
	a.mu.Lock()
	defer a.mu.Unlock()
	if err == nil && a.clock != nil && !a.to.system.draining.Load() {
		a.clock.Reset(a.delay)
	}
}
