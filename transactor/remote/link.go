package remote

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/transactors/transactors/transactor"
)

// link is a coordinator's end of one branch. One goroutine uses it at a time.
type link struct {
	node    *Node
	subject string
	service string // the one it was made for
	id      string
	replies chan message

	// reminder is an undo that no request has carried yet. A ping is answered with it.
	reminder atomic.Pointer[message]

	seq     int
	opening uint64
	called  int  // the number of the latest call that it was told of
	undo    int  // to go with the next request
	changes bool // as the branch last said
	opened  bool // the branch has answered at least once
	stopped bool // the branch has ended, or has been told to
	sent    []byte
	bulky   bool // sent has a payload
}

func (n *Node) newLink(subject, service string) *link {
	id := fmt.Sprintf("%x.%x", n.id, n.serial.Add(1))
	l := &link{node: n, subject: subject, service: service, id: id, replies: make(chan message, 8)}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.links[l.id] = l
	return l
}

func (l *link) String() string { return "the node " + l.subject }

// drop forgets the link. A branch that missed its last message learns so from its next ping.
func (l *link) drop() {
	l.node.mu.Lock()
	defer l.node.mu.Unlock()
	delete(l.node.links, l.id)
}

// abort is for a transaction whose commit has not been proposed, and never will be.
func (l *link) abort() {
	if !l.stopped {
		l.stopped = true
		l.node.tell(l.subject, message{Kind: kindAbort, Branch: l.id, Seq: l.seq + 1})
	}
	l.drop()
}

func (n *Node) toLink(m message, replyTo string) {
	n.mu.Lock()
	l := n.links[m.Branch]
	n.mu.Unlock()
	switch {
	case m.Kind == kindPing && replyTo != "":
		reply := message{Kind: kindAlive, Branch: m.Branch}
		if l == nil {
			// Not abort: the link may be gone because the branch's acknowledgement took too long.
			reply.Why = whyEnded
		} else if undo := l.reminder.Load(); undo != nil {
			reply = *undo
		}
		n.tell(replyTo, reply)
	case l != nil:
		select {
		case l.replies <- m:
		default: // it will be asked for again
		}
	}
}

// send begins a request, for await to finish.
func (l *link) send(m message) {
	l.seq++
	m.Branch, m.Seq, m.Opening, m.Undo, l.undo = l.id, l.seq, l.opening, l.undo, 0
	l.reminder.Store(nil)
	l.sent, l.bulky, l.called = m.encode(), len(m.payload) > 0, max(l.called, m.Call)
	l.node.ask(l.subject, l.sent)
}

// rollBack undoes the calls from the given one on. What they took, such as a message, may be
// what the body waits for next, so a branch with changes is told at once.
func (l *link) rollBack(from int) {
	if l.undo = earliest(l.undo, from); l.changes && from != 0 && from <= l.called {
		undo := message{Kind: kindUndo, Branch: l.id, Seq: l.seq, Opening: l.opening, Undo: l.undo}
		l.reminder.Store(&undo)
		l.node.tell(l.subject, undo)
	}
}

// await returns the reply to the last request, asking again for as long as the branch says that
// it is working. Silence proves nothing about the branch, only that it cannot be used.
func (l *link) await(ctx context.Context) (message, error) {
	n := l.node
	heard, interval := time.Now(), n.lease/32
	again := time.NewTimer(interval)
	defer again.Stop()
	for {
		select {
		case m := <-l.replies:
			if m.Seq != l.seq {
				continue
			}
			if heard, l.opened = time.Now(), true; m.Kind != kindWorking {
				l.changes, l.opening = m.Changes, m.Opening
				l.stopped = l.stopped || m.Kind == kindGone || m.Kind == kindFailed || m.Kind == kindDone
				return m, nil
			}
			if l.bulky { // the branch has the request, and goes by the number alone
				l.sent, l.bulky = message{Kind: kindCheck, Branch: l.id, Seq: l.seq, Opening: l.opening}.encode(), false
			}
		case <-again.C:
			if time.Since(heard) > n.lease {
				return message{}, fmt.Errorf("%w: %v has not answered for %v", ErrUnavailable, l, n.lease)
			}
			if !l.opened && interval > n.lease/32 && l.ownerChanged(ctx) {
				return message{Kind: kindGone, Why: whyMoved}, nil
			}
			n.ask(l.subject, l.sent)
			interval = min(2*interval, n.lease/4)
			again.Reset(interval)
		case <-ctx.Done():
			return message{}, ctx.Err()
		case <-n.ctx.Done():
			return message{}, ErrClosed
		}
	}
}

// ownerChanged spares a caller a lease's wait for a node that has closed, or been replaced.
func (l *link) ownerChanged(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, l.node.lease/8)
	defer cancel()
	owner, err := l.node.owner(ctx, l.service)
	return err == nil && owner != l.subject || errors.Is(err, transactor.ErrNotFound)
}

// failure returns the error of a reply that is not the one hoped for.
func (m message) failure() error {
	if m.Error != nil {
		return m.Error
	}
	return fmt.Errorf("remote: unexpected reply %q", m.Kind)
}
