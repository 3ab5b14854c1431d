// Package workers runs functions on goroutines that are kept for reuse, and
// tells when the last has ended.
package workers

import (
	"runtime"
	"sync"
)

// idleLimit is how many goroutines a pool keeps without work. A fresh one is
// cheap to start, but must grow its stack again.
const idleLimit = 32

// yieldEvery is how many goroutines a pool starts before its caller yields. The
// scheduler favours whoever was woken last, so a caller and its newest worker can
// keep thousands that have all but finished from ever becoming idle.
const yieldEvery = idleLimit / 2

// Pool counts running work, and has no limit on it.
type Pool struct {
	// mu guards the rest. Rank: leaf.
	mu      sync.Mutex
	idle    []chan func()
	holds   int // goroutines, idle ones too, and calls of Hold
	started int
	closed  bool
	done    chan struct{}
}

// New returns an open pool.
func New() *Pool { return &Pool{done: make(chan struct{})} }

// Go runs work on another goroutine. It returns false if the pool is closed.
func (p *Pool) Go(work func()) bool {
	p.mu.Lock()
	if last := len(p.idle) - 1; last >= 0 {
		worker := p.idle[last]
		p.idle = p.idle[:last]
		p.mu.Unlock()
		worker <- work
		return true
	}
	p.started++
	yield := p.started%yieldEvery == 0
	p.mu.Unlock()
	if !p.Hold() {
		return false
	}
	go p.run(work)
	if yield {
		runtime.Gosched()
	}
	return true
}

func (p *Pool) run(work func()) {
	defer p.Release()
	next := make(chan func(), 1)
	for ; work != nil; work = <-next {
		work()
		if !p.rest(next) {
			return
		}
	}
}

func (p *Pool) rest(next chan func()) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed || len(p.idle) >= idleLimit {
		return false
	}
	p.idle = append(p.idle, next)
	return true
}

// Hold keeps Done open until Release. It returns false if the pool is closed.
func (p *Pool) Hold() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.holds++
	}
	return !p.closed
}

// Release undoes a successful Hold.
func (p *Pool) Release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.holds--; p.closed && p.holds == 0 {
		close(p.done)
	}
}

// Close refuses new work and ends the idle goroutines. It may be called again.
func (p *Pool) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return
	}
	p.closed = true
	for _, worker := range p.idle {
		close(worker)
	}
	if p.idle = nil; p.holds == 0 {
		close(p.done)
	}
}

// Done is closed when the pool is closed and all its work has ended.
func (p *Pool) Done() <-chan struct{} { return p.done }
