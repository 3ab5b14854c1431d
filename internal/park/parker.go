// Package park puts goroutines to sleep and wakes them.
//
// Every wait in the library has one shape: join a List or Signal, check the
// condition, Park, leave, and start again. Wake-ups may be spurious, so a waker
// need not know whether its sleeper is still waiting for the same thing.
package park

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/perturb"
)

const (
	idle uint32 = iota
	woken
	onCond
	onBell
)

// Parker is one goroutine's place to sleep. The zero value is ready.
//
// A Wake that comes before Park is kept, so none is lost. A sleep that nothing
// else can end is on cond, which needs no allocation; any other selects on bell.
// Only the waker that takes the state from onBell touches bell, and Park does not
// return until that waker has rung it.
type Parker struct {
	state atomic.Uint32
	cond  sync.Cond
	bell  chan struct{}
}

// Park sleeps until Wake is called, done is closed or timeout fires. Either
// channel may be nil.
func (p *Parker) Park(done <-chan struct{}, timeout <-chan time.Time) {
	perturb.Point()
	switch {
	case p.state.Load() == woken:
	case done == nil && timeout == nil:
		if p.cond.L == nil {
			p.cond.L = (*doorway)(p)
		}
		p.cond.Wait()
	default:
		p.sleep(done, timeout)
	}
	p.state.Swap(idle) // it reads too, which orders what follows after the waker
	perturb.Point()
}

// doorway stands in for cond's mutex. Wait calls Unlock once it is certain to
// hear a Signal, which is the moment to tell wakers to send one.
type doorway Parker

func (d *doorway) Lock() {}

func (d *doorway) Unlock() {
	if !d.state.CompareAndSwap(idle, onCond) {
		d.cond.Signal()
	}
}

func (p *Parker) sleep(done <-chan struct{}, timeout <-chan time.Time) {
	if p.bell == nil {
		p.bell = make(chan struct{}, 1)
	}
	if !p.state.CompareAndSwap(idle, onBell) {
		return
	}
	select {
	case <-p.bell:
		return
	case <-done:
	case <-timeout:
	}
	if !p.state.CompareAndSwap(onBell, idle) {
		<-p.bell
	}
}

// Wake ends the current Park, or the next. It never blocks.
func (p *Parker) Wake() {
	was := p.state.Swap(woken)
	perturb.Point()
	switch was {
	case onCond:
		p.cond.Signal()
	case onBell:
		p.bell <- struct{}{}
	}
}

// Reset readies p for a pool. Keeping the channel would save an allocation, but
// one made inside a testing/synctest bubble is fatal to use outside it.
func (p *Parker) Reset() { p.bell = nil }
