package transactor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// poisonAfter is how many crashes make a dead letter of the message behind them.
const poisonAfter = 3

// Ref is the address of a transactor started by [Spawn]. It is a [Receiver].
type Ref[M any] struct {
	inlet[M]

	// Each run of the body, and what follows it, is one goroutine, which starts
	// the next. These are that goroutine's.
	body    func(context.Context, *mailbox.Mailbox[M]) error
	strikes map[cells.Suspect]int

	// runMu guards the rest. Rank: leaf.
	runMu      sync.Mutex
	interrupt  context.CancelFunc // ends the current run
	restarting bool
	delay      time.Duration
}

// Spawn runs body on a goroutine of its own, with a mailbox that the returned Ref
// sends to. body must return when ctx ends.
//
// If body returns nil the transactor stops, and what is left in its mailbox becomes
// dead letters. An error or a panic is a crash: it is logged, and stops it too unless
// [WithSupervision] says otherwise. A message received in a transaction that crashes
// goes back, and becomes a dead letter at the third such crash.
func Spawn[M any](
	s *System, body func(ctx context.Context, inbox *mailbox.Mailbox[M]) error, opts ...Option,
) (*Ref[M], error) {
	if body == nil {
		return nil, stm.Misuse("transactor: the body is nil")
	}
	r := &Ref[M]{body: body}
	var first context.Context
	err := start(s, "transactor", r, opts, func(p *process) {
		r.open(p)
		first = r.begin()
		p.hold() // for the runs
	})
	if err != nil {
		return nil, err
	}
	go r.run(first)
	return r, nil
}

// Send sends msg tentatively, as [mailbox.Mailbox.Send] does.
func (r *Ref[M]) Send(tx *tl2.Tx, msg M) error { return r.send(tx, msg, true) }

// Post sends msg from outside a transaction.
func (r *Ref[M]) Post(ctx context.Context, msg M) error { return r.post(ctx, msg, true) }

// TrySend is [Ref.Send], except that it returns [mailbox.ErrFull] in place of waiting.
func (r *Ref[M]) TrySend(tx *tl2.Tx, msg M) error { return r.send(tx, msg, false) }

// TryPost is [Ref.Post], except that it returns [mailbox.ErrFull] in place of waiting.
func (r *Ref[M]) TryPost(ctx context.Context, msg M) error { return r.post(ctx, msg, false) }

func (r *Ref[M]) refuse() { r.inbox.Close() }

func (r *Ref[M]) quiet() (bool, uint64) { return r.inbox.Quiet() }

// restart stops the children now. Left until the body has returned, one that had
// escalated would run and crash again and again, and use up the body's restarts.
func (r *Ref[M]) restart(delay time.Duration) {
	children := r.family() // before the next run can add its own
	r.runMu.Lock()
	r.restarting, r.delay = true, max(r.delay, delay)
	interrupt := r.interrupt
	r.runMu.Unlock()
	interrupt()
	for _, child := range children {
		child.stop(nil)
	}
}

// begin returns the context of a new run.
func (r *Ref[M]) begin() context.Context {
	ctx, cancel := context.WithCancel(r.ctx)
	r.runMu.Lock()
	defer r.runMu.Unlock()
	r.interrupt, r.restarting, r.delay = cancel, false, 0
	return ctx
}

// end ends a run's context, and reports whether a restart was asked for.
func (r *Ref[M]) end() (restarting bool, delay time.Duration) {
	r.runMu.Lock()
	restarting, delay, interrupt := r.restarting, r.delay, r.interrupt
	r.runMu.Unlock()
	interrupt()
	return restarting, delay
}

func (r *Ref[M]) run(ctx context.Context) {
	guard(func() error { return r.body(ctx, (*mailbox.Mailbox[M])(&r.inbox)) }, func(err error) {
		again := false
		defer func() {
			if again {
				go r.run(r.begin())
			} else {
				r.body, r.strikes = nil, nil
				r.release()
			}
		}()
		again = r.ended(err, ctx.Err() != nil)
	})
}

// ended reports, when it is time, that the body runs again. If not, it is stopping.
func (r *Ref[M]) ended(err error, interrupted bool) (again bool) {
	switch {
	case err != nil && !r.expected(err, interrupted):
		r.failed("transactor failed", err)
		r.blame(err)
		if !interrupted {
			r.crash(err)
		}
	case !interrupted:
		r.stop(nil)
	}
	restarting, delay := r.end()
	if !restarting {
		return !r.isStopping()
	}
	children := r.family()
	for _, child := range children {
		child.stop(nil)
	}
	for _, child := range children {
		<-child.done // its name must be free for the next run
	}
	return r.revive(delay)
}

// expected reports whether err is just how the body noticed a stop or a restart.
// At any other time the same errors are about somebody else's context or mailbox.
func (r *Ref[M]) expected(err error, interrupted bool) bool {
	if _, panicked := errors.AsType[*stm.PanicError](err); panicked {
		return false
	}
	return (interrupted || r.isStopping() || r.system.isStopping()) &&
		(errors.Is(err, context.Canceled) || errors.Is(err, mailbox.ErrClosed) || errors.Is(err, ErrStopped))
}

// strikesKept bounds the memory for suspects that went on to be consumed.
const strikesKept = 1024

func (r *Ref[M]) blame(crash error) {
	suspect, ok := r.inbox.Blame()
	if !ok {
		return
	}
	if r.strikes == nil || len(r.strikes) >= strikesKept {
		r.strikes = make(map[cells.Suspect]int)
	}
	if r.strikes[suspect]++; r.strikes[suspect] >= poisonAfter {
		delete(r.strikes, suspect)
		cause := fmt.Errorf("transactor: the message crashed %s %d times: %w", r.name, poisonAfter, crash)
		r.inbox.Evict(suspect, func(msg M) { r.deadLetter(msg, cause) })
	}
}
