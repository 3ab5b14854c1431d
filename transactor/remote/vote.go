package remote

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// A branch commits by the ordinary pipeline, held at two points: once it has locked, until the
// coordinator asks for its vote; and once it has prepared, until the outcome is known. To its
// transaction it is the decider, so a resource there that cannot prepare is refused.

type vote struct {
	writes    bool // it was asked to lock, so it has changes or had them
	decision  decisionID
	ordinal   uint8
	tickets   int
	finished  chan struct{} // gets one for each prepared database that has committed
	locked    bool
	prepared  bool
	committed bool
	unknown   bool
}

var (
	_ stm.Decider  = (*branch)(nil)
	_ stm.Pauser   = (*branch)(nil)
	_ stm.Recorder = (*branch)(nil)
)

// beginCommit ends the body as the coordinator asks.
func (b *branch) beginCommit(request message) error {
	switch request.Kind {
	case kindWatch:
		b.tx.Retry()
	case kindLock:
		if b.decision, b.writes = parseDecision(request.Decision); !b.writes {
			return errors.New("remote: malformed message: no decision")
		}
		if b.ordinal = request.Ordinal; b.ordinal > 1 {
			b.tx.HoldLocksElsewhere()
		}
	case kindVote:
		if b.changes() {
			return unexpected(request)
		}
	default:
		return unexpected(request)
	}
	// Its other branches keep their locks while this one waits for its own.
	b.mu.Lock()
	b.deadline = time.Now().Add(b.node.lease / 4)
	b.mu.Unlock()
	if b.tx.Peer() != nil {
		// A caller does not wait for its commit to be applied here, so its next message could overtake.
		for _, delivered := range b.sendersAhead() {
			b.tx.Outside(b, func() { _ = await(b.ctx, delivered) })
		}
		b.tx.Handle(stm.AfterCommit, math.MaxInt, b.release, nil)
	}
	return nil
}

// Abstains implements stm.Abstainer.
func (b *branch) Abstains() bool { return !b.writes }

// Name implements stm.Namer.
func (b *branch) Name(t *stm.Ticket) error { return nameTicket(t, b.decision, b.ordinal, b.tickets) }

// Record implements stm.Recorder.
func (b *branch) Record(stm.Ticket) (stm.Arbiter, error) {
	b.tickets++
	if b.finished == nil {
		b.finished = make(chan struct{}, 0xff+1)
	}
	return arbiter{b.node.bucket, func() { b.finished <- struct{}{} }}, nil
}

// Lock implements stm.Participant.
func (*branch) Lock() error { return nil }

// Locked implements stm.Pauser.
func (b *branch) Locked() error {
	if b.locked = true; !b.writes {
		return nil
	}
	b.answer(message{Kind: kindOK, Changes: true})
	request, err := b.nextInCommit()
	if err == nil && request.Kind != kindVote {
		err = unexpected(request)
	}
	return err
}

// Unlock implements stm.Participant. Once the others may have validated against its locks, it
// cannot back off and take them again.
func (b *branch) Unlock() {
	if b.locked {
		b.expire()
	}
}

// Validate implements stm.Participant. It is the fence against a stale owner.
func (b *branch) Validate() error {
	for _, e := range b.used {
		if !e.owned() {
			return errMoved
		}
	}
	return nil
}

// Prepare implements stm.Participant, for a branch that has only read.
func (*branch) Prepare() error { return nil }

// Decide implements stm.Decider. It votes, and waits for the outcome. A lost connection proves
// nothing: only the coordinator's word or the bucket's does.
func (b *branch) Decide() error {
	b.mu.Lock()
	b.prepared, b.sending = true, b.tx.Peer() != nil
	b.mu.Unlock()
	b.answer(message{Kind: kindOK, Changes: true})
	if request, err := b.nextInCommit(); err == nil && request.Kind == kindCommit {
		return nil
	}
	b.mu.Lock()
	aborted := b.aborted
	b.mu.Unlock()
	if aborted {
		return errExpired
	}
	committed, err := b.node.bucket.decide(b.node.ctx, b.decision, outcomeAbort)
	if err != nil {
		b.unknown = true
		return fmt.Errorf("%w: %w", stm.ErrOutcomeUnknown, err)
	}
	if !committed {
		return errExpired
	}
	return nil
}

// Resolve implements stm.Decider. Decide gives up only when the node is closed.
func (*branch) Resolve() error { return fmt.Errorf("%w: %w", stm.ErrOutcomeUnknown, ErrClosed) }

// Apply implements stm.Participant.
func (b *branch) Apply() { b.committed = true }

// Finish implements stm.Participant.
func (*branch) Finish(bool) {}

// lastWord is the reply to the branch's last request, given what its Run returned. It says done
// only when nothing here can need the record of the outcome again.
func (b *branch) lastWord(err error) message {
	switch {
	case b.unknown, b.prepared && !b.committed && b.tickets > 0:
		return message{Kind: kindGone}
	case b.prepared:
		for range b.tickets {
			select {
			case <-b.finished:
			case <-b.node.ctx.Done():
				return message{Kind: kindGone}
			}
		}
		return message{Kind: kindDone}
	case b.committed:
		return message{Kind: kindOK}
	case errors.Is(err, errMoved):
		return message{Kind: kindGone, Why: whyMoved}
	case errors.Is(err, stm.ErrStaleRead):
		return message{Kind: kindGone, Why: whyStale}
	case errors.Is(err, stm.ErrRerun), errors.Is(err, errExpired), errors.Is(err, context.Canceled) && b.ctx.Err() != nil:
		return message{Kind: kindGone}
	}
	return message{Kind: kindFailed, Error: b.node.faultOf(err)}
}
