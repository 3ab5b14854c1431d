// Package park puts goroutines to sleep and wakes them.
//
// Every wait in the library has one shape: join a List or Signal, check the
// condition, Park, leave, and start again. Wake-ups may be spurious, so a waker
// need not know whether its sleeper is still waiting for the same thing.
package park

import (
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/internal/perturb"
)

const (
	idle uint32 = iota
	woken
	asleep
)

// Parker is one goroutine's place to sleep. The zero value is ready.
//
// A Wake that comes before Park is kept, so none is lost. Only the waker that
// takes the state from asleep touches bell, and Park does not return until that
// waker has rung it.
type Parker struct {
	state atomic.Uint32
	bell  chan struct{}
}

// Park sleeps until Wake is called, done is closed or timeout fires. Either
// channel may be nil.
func (p *Parker) Park(done <-chan struct{}, timeout <-chan time.Time) {
	if p.bell == nil {
		p.bell = make(chan struct{}, 1)
	}
	perturb.Point()
	if p.state.CompareAndSwap(idle, asleep) {
		p.sleep(done, timeout)
	}
	p.state.Store(idle)
	perturb.Point()
}

func (p *Parker) sleep(done <-chan struct{}, timeout <-chan time.Time) {
	if done == nil && timeout == nil {
		<-p.bell
		return
	}
	select {
	case <-p.bell:
		return
	case <-done:
	case <-timeout:
	}
	if !p.state.CompareAndSwap(asleep, idle) {
		<-p.bell
	}
}

// Wake ends the current Park, or the next. It never blocks.
func (p *Parker) Wake() {
	if p.state.Swap(woken) == asleep {
		perturb.Point()
		p.bell <- struct{}{}
	}
}

// Reset readies p for a pool. Keeping the channel would save an allocation, but
// one made inside a testing/synctest bubble is fatal to use outside it.
func (p *Parker) Reset() { p.bell = nil }
