package history

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

const (
	maxThreads = 12
	// fuel is how many attempts a run gets. Programs can rightly chase each other
	// for ever, as by Retry after Swap, and a bubble would then never come to rest.
	fuel = 1000
	// aeon of the bubble's time outlasts every lease and time limit.
	aeon = 1000 * time.Hour
	// patience is how long transactions may evict each other from abstract locks. Two
	// that each park with the same key locked rightly do so until a context ends.
	patience = 250 * time.Millisecond
	// lockLimit outlasts the longest graces that a queue of parked holders can get.
	lockLimit = 30 * time.Minute
)

// run is one execution of a program, and its record.
type run struct {
	*program
	system  *transactor.System
	clock   atomic.Int64
	spent   atomic.Bool
	cancels [maxThreads]atomic.Pointer[context.CancelFunc]

	locking atomic.Int32 // operations under way that take abstract locks
	truce   atomic.Bool  // while it is set, bodies fail as they begin
	truces  int

	// mu guards the rest, except while the bubble is at rest. Rank: leaf.
	mu           sync.Mutex
	transactions []*transaction
	attempts     []*attempt
	deadLetters  map[object]int
	violations   []string
	evidence     string // the history at the first violation that was found at rest
}

func (r *run) violate(promise, format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.violations = append(r.violations, promise+": "+fmt.Sprintf(format, args...))
}

// execute runs p in a bubble of its own, and checks it.
func execute(t *testing.T, p *program, schedule uint64) (r *run) {
	r = &run{program: p, deadLetters: make(map[object]int)}
	defer disturb(schedule)()
	defer func() {
		if stuck := recover(); stuck != nil {
			r.violate("cancellation", "%v", stuck)
		}
		if len(r.violations) == 0 {
			r.check(checkOutcomes, checkSafety, checkDelivery, checkSerializability, checkClusters, checkOpacity)
		}
	}()
	synctest.Test(t, func(*testing.T) { r.play() })
	return r
}

// check stops at the first checker that objects, since the later would only echo it.
func (r *run) check(checkers ...func(*run)) {
	for _, checker := range checkers {
		if len(r.violations) == 0 {
			checker(r)
		}
	}
	if len(r.violations) > 0 && r.evidence == "" {
		r.evidence = r.history()
	}
}

func (r *run) play() {
	r.system = transactor.NewSystem(transactor.WithLogger(slog.New(deadLetterLog{r})))
	for _, o := range r.objects {
		if err := o.open(r); err != nil {
			r.violate("setup", "%v: %v", o, err)
			return
		}
	}
	ctx, cancel := context.WithCancel(context.Background())
	threads := 0
	for _, wave := range r.waves {
		for _, steps := range wave {
			go r.thread(ctx, threads, steps)
			threads++
		}
		r.rest()
	}
	cancel()
	r.rest()
	r.check(checkCancellation)
	limited, stop := context.WithTimeout(context.Background(), aeon)
	defer stop()
	if err := r.system.Shutdown(limited); err != nil {
		r.violate("cancellation", "Shutdown hangs")
	}
	synctest.Wait()
	r.check(auditObjects, func(r *run) {
		for _, o := range r.objects {
			o.drain(r)
		}
	}, checkLocks)
}

// rest waits until nothing can run, and checks that nothing should.
func (r *run) rest() {
	r.outwait()
	r.check(auditObjects, checkAborts, checkWaits, checkFinalization, checkLocks)
}

// outwait lets an aeon pass. One sleep would not do: a wait for an abstract lock
// polls, and would do so millions of times.
func (r *run) outwait() {
	defer r.truce.Store(false)
	for nap, waited := patience, time.Duration(0); nap < aeon; {
		time.Sleep(nap)
		synctest.Wait()
		if r.locking.Load() == 0 {
			nap *= 4
			continue
		}
		if !r.truce.Swap(true) {
			r.truces++
		}
		if nap, waited = patience, waited+patience; waited > lockLimit {
			r.violate("wake-up", "a wait for an abstract lock does not end, though nobody new asks for one")
			return
		}
	}
}

// mayWaitForLock, if boosted, counts an operation until the result is called.
func (r *run) mayWaitForLock(boosted bool) (done func()) {
	if !boosted {
		return func() {}
	}
	r.locking.Add(1)
	return func() { r.locking.Add(-1) }
}

func auditObjects(r *run) {
	for _, o := range r.objects {
		o.audit(r)
	}
}

func (r *run) thread(ctx context.Context, id int, steps thread) {
	for i, s := range steps {
		if ctx.Err() != nil {
			return
		}
		ctx, cancel := context.WithCancel(ctx)
		r.cancels[id].Store(&cancel)
		r.perform(ctx, fmt.Sprintf("t%d.%d", id, i), s)
		cancel()
	}
}

func (r *run) perform(ctx context.Context, name string, s step) {
	t := r.transaction(name, nil)
	defer func() {
		if value := recover(); value == any(errPanic) {
			t.err = errPanic
		} else if value != nil {
			t.err = fmt.Errorf("panic: %v\n%s", value, debug.Stack())
			r.violate("outcome", "%s: %v", name, t.err)
		}
		t.returned, t.cancelled = true, ctx.Err() != nil
	}()
	if s.direct != nil {
		a := r.attempt(t)
		t.err = s.direct(ctx, a)
		if a.finished = a.began; t.err == nil {
			a.end(&a.commits)
		} else {
			a.end(&a.aborts)
		}
		return
	}
	t.err = tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		return r.body(tx, t, func(a *attempt) error { return a.do(tx, s.body) })
	})
}

// body records work as an attempt of t.
func (r *run) body(tx *tl2.Tx, t *transaction, work func(*attempt) error) error {
	var a *attempt
	// Registering unwinds an attempt that is already doomed, which then has no record.
	tx.AfterCommit(func() { a.end(&a.commits) })
	tx.BeforeAbort(func() { a.end(&a.aborts) })
	a = r.attempt(t)
	err := work(a)
	if err == nil {
		a.finished = r.clock.Add(1)
	}
	return err
}

func (a *attempt) end(count *int) {
	*count++
	a.ended = a.run.clock.Add(1)
}

func (r *run) transaction(name string, cause *event) *transaction {
	t := &transaction{name: name, cause: cause}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.transactions = append(r.transactions, t)
	return t
}

func (r *run) attempt(t *transaction) *attempt {
	a := &attempt{run: r, name: fmt.Sprintf("%s#%d", t.name, len(t.attempts)), began: r.clock.Add(1)}
	t.attempts = append(t.attempts, a)
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.attempts = append(r.attempts, a); len(r.attempts) > fuel {
		r.spent.Store(true)
	}
	return a
}
