//go:build perturb

// Package perturb marks the steps of the concurrent protocols. In this build,
// once Enable has been called, each mark may yield or stall the goroutine.
//
// A stall is a run of yields and never a sleep. Marks are passed under mutexes,
// and in a testing/synctest bubble time stands still while anyone waits for a
// mutex, so the sleeper that held it would never wake.
package perturb

import (
	"runtime"
	"sync/atomic"
)

const (
	hotSites   = 6  // one mark in this many is hot
	maxStall   = 48 // yields
	stallEvery = 2  // passes of a hot mark
)

// plan is one seed's decisions. They are a function of the seed, the mark and the
// number of draws so far; which goroutine gets a draw is up to the scheduler.
type plan struct {
	seed       uint64
	yieldEvery uint64
	failEvery  uint64 // 0 for never
	draws      atomic.Uint64
}

var current atomic.Pointer[plan]

// Enable perturbs the whole process as seed says, until disable is called.
func Enable(seed uint64) (disable func()) {
	seed = mix(seed)
	current.Store(&plan{
		seed:       seed,
		yieldEvery: 2 << (seed % 5),
		failEvery:  [...]uint64{0, 0, 4, 16}[seed>>8%4],
	})
	return func() { current.Store(nil) }
}

// Point marks a step between which and the next another goroutine may act.
//
// Equal delays everywhere would cancel out. So each seed makes a few marks hot,
// and stalls there for long enough that others get through a whole commit.
func Point() {
	p := current.Load()
	if p == nil {
		return
	}
	var site [1]uintptr
	runtime.Callers(2, site[:])
	switch draw := p.draw(); {
	case mix(p.seed^uint64(site[0]))%hotSites == 0 && draw%stallEvery == 0:
		for range 1 + draw>>32%maxStall {
			runtime.Gosched()
		}
	case draw>>16%p.yieldEvery == 0:
		runtime.Gosched()
	}
}

// Fail reports whether a validation that passed should be taken as failed.
func Fail() bool {
	p := current.Load()
	return p != nil && p.failEvery != 0 && p.draw()%p.failEvery == 0
}

func (p *plan) draw() uint64 { return mix(p.seed + p.draws.Add(1)) }

// mix spreads every bit of x over the result.
func mix(x uint64) uint64 {
	x = (x + 1) * 0x9e3779b97f4a7c15
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	return x ^ x>>32
}
