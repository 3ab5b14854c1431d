package stm

import (
	"context"
	"sync"

	"github.com/transactors/transactors/internal/park"
	"github.com/transactors/transactors/internal/perturb"
)

// Gate limits how many transactions run inside a service at once.
//
// A visitor is a transaction inside Visit; it runs only while it has a turn. It
// gives that up to park or to visit another gate, so it never holds one while it
// waits for another, and turns cannot deadlock.
//
// A free turn goes to whoever asks first, since handing every turn to a sleeper
// would cost a context switch for each. A sleeper that is woken and beaten to
// it is handed the next one.
type Gate struct {
	Latch // set, under mu, by Close
	name  string
	ctx   context.Context
	turns int

	// mu guards the fields below. Rank: before a Signal's.
	mu       sync.Mutex
	free     int
	visitors int
	pauses   int
	queue    park.List // waiting to be woken
	beaten   park.List // waiting to be handed a turn
	emptied  func()
	returned chan struct{} // made by AwaitTurns, and closed when every turn is free
}

// NewGate returns a gate with the given number of turns. Inside it, a
// transaction's context also ends with ctx.
func NewGate(ctx context.Context, name string, turns int) *Gate {
	return &Gate{name: name, ctx: ctx, turns: turns, free: turns}
}

func (g *Gate) String() string { return "a turn in " + g.name }

// Closed reports whether Close has been called.
func (g *Gate) Closed() bool { return g.Changed() }

// Close refuses new visitors and rolls back the parked ones. It calls emptied
// when the last has left. Call it once.
func (g *Gate) Close(emptied func()) {
	g.mu.Lock()
	g.Set()
	empty := g.visitors == 0
	if !empty {
		g.emptied = emptied
	}
	g.mu.Unlock()
	if empty {
		emptied()
	}
}

// Pause gives out no more turns until Resume has been called as often.
func (g *Gate) Pause() {
	g.mu.Lock()
	g.pauses++
	g.mu.Unlock()
}

// Resume undoes one Pause.
func (g *Gate) Resume() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.pauses--; g.pauses == 0 {
		for range min(g.free, g.visitors) {
			g.free--
			g.pass()
		}
	}
}

// AwaitTurns waits until nobody has a turn, or the gate's context ends. The caller
// must have paused the gate.
func (g *Gate) AwaitTurns() {
	g.mu.Lock()
	if g.free < g.turns && g.returned == nil {
		g.returned = make(chan struct{})
	}
	returned := g.returned
	g.mu.Unlock()
	if returned != nil {
		select {
		case <-returned:
		case <-g.ctx.Done():
		}
	}
}

// Idle reports whether there is no visitor.
func (g *Gate) Idle() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.visitors == 0
}

// admit counts a visitor in, with a turn if one is free.
func (g *Gate) admit() (admitted, turn bool) {
	perturb.Point()
	g.mu.Lock()
	if admitted = !g.Closed(); admitted {
		g.visitors++
		turn = g.claim()
	}
	g.mu.Unlock()
	return admitted, turn
}

func (g *Gate) claim() bool {
	if g.free == 0 || g.pauses > 0 {
		return false
	}
	g.free--
	return true
}

// dismiss counts a visitor out.
func (g *Gate) dismiss(turn bool) {
	perturb.Point()
	var emptied func()
	g.mu.Lock()
	if turn {
		g.pass()
	}
	if g.visitors--; g.visitors == 0 {
		emptied = g.emptied
	}
	g.mu.Unlock()
	if emptied != nil {
		emptied()
	}
}

func (g *Gate) yield() {
	g.mu.Lock()
	g.pass()
	g.mu.Unlock()
}

// pass gives a turn back. To be taken off beaten is to be handed it.
func (g *Gate) pass() {
	if g.pauses > 0 {
		if g.free++; g.free == g.turns && g.returned != nil {
			close(g.returned)
			g.returned = nil
		}
		return
	}
	if g.beaten.First() != nil {
		g.beaten.WakeOne()
		return
	}
	g.free++
	g.queue.WakeOne()
}

// await gets a visitor a turn, unless its attempt ends first.
func (g *Gate) await(tx *Tx) Verdict {
	w := &tx.visits.waiter
	w.Parker = &tx.parker
	g.mu.Lock()
	defer g.mu.Unlock()
	for list := &g.queue; !g.claim(); {
		list.Push(w)
		g.mu.Unlock()
		verdict := tx.sleep(g, nil)
		g.mu.Lock()
		chosen := !list.Remove(w)
		handed := chosen && list == &g.beaten
		if verdict.Outcome != 0 {
			if handed {
				g.pass()
			} else if chosen {
				g.queue.WakeOne()
			}
			return verdict
		}
		if handed {
			break
		}
		// A stale wake-up is no defeat. If it counted as one, a stream of
		// newcomers that each had one would keep the queue asleep for ever.
		if chosen {
			list = &g.beaten
		}
	}
	return Verdict{}
}
