package remote

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/transactors/transactors/internal/stm"
)

// inbox is the part of a branch that the node's other goroutines touch.
type inbox struct {
	node        *Node
	id          string
	opening     uint64
	coordinator string          // its subject
	delivered   context.Context // ends once its messages are committed, or it has closed
	release     context.CancelFunc
	ctx         context.Context
	expire      context.CancelFunc // rolls it back, or if it has prepared, sends it to the bucket

	// mu guards the rest. Rank: after the node's.
	mu       sync.Mutex
	request  message // the latest
	fresh    bool    // not yet taken
	reply    *message
	rollBack int  // calls to undo before the next request comes
	aborted  bool // by its coordinator
	late     bool // it has passed its deadline
	sending  bool // it has prepared, with messages
	heard    time.Time
	deadline time.Time // of a wait for locks
	wake     func()
	arrived  chan struct{}
}

// toBranch hands a request to its branch, opening one if it is the first.
func (n *Node) toBranch(m message, replyTo string) error {
	if replyTo == "" && m.Kind != kindAbort && m.Kind != kindAlive && m.Kind != kindUndo {
		return nil
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if b := n.branches[m.Branch]; b != nil {
		b.deliver(m)
		return nil
	}
	last, ended := n.ended[0][m.Branch]
	if !ended {
		last, ended = n.ended[1][m.Branch]
	}
	switch {
	case m.Kind == kindAlive, m.Kind == kindUndo:
	case !ended && !n.closed && m.Seq == 1 && (m.Kind == kindCall || m.Kind == kindSend):
		return n.openBranch(m, replyTo)
	case !ended && m.Kind == kindAbort:
		n.ended[0][m.Branch] = message{Kind: kindGone} // it may have overtaken the first call
	case replyTo != "":
		n.tell(replyTo, lateReply(m, last, ended, n.closed))
	}
	return nil
}

// lateReply answers for a branch that has ended, or is unknown: that one votes no.
func lateReply(request, last message, ended, closed bool) message {
	switch outcome := request.Kind == kindCommit || request.Kind == kindAbort; {
	case outcome && last.Kind != kindDone, !outcome && last.Kind == kindDone, !ended:
		if last = (message{Kind: kindGone}); closed {
			last.Why = whyMoved
		}
	case last.Kind == kindOK && last.Seq != request.Seq:
		last = message{Kind: kindGone}
	}
	last.Branch, last.Seq = request.Branch, request.Seq
	return last
}

// openBranch needs mu.
func (n *Node) openBranch(m message, replyTo string) error {
	if len(n.branches) >= n.maxBranches {
		return fmt.Errorf("%w: the node has %d branches open, which is its limit", ErrUnavailable, n.maxBranches)
	}
	b := &branch{inbox: inbox{
		node: n, id: m.Branch, opening: n.serial.Add(1), coordinator: replyTo,
		arrived: make(chan struct{}, 1),
	}}
	b.ctx, b.expire = context.WithCancel(n.ctx)
	b.delivered, b.release = context.WithCancel(context.Background())
	b.deliver(m)
	n.branches[b.id] = b
	n.work.Go(func() { b.run(m.Age, m.Losses) }) // the pool closes only after closed is set
	return nil
}

func (in *inbox) deliver(m message) {
	in.mu.Lock()
	defer in.mu.Unlock()
	switch {
	case m.Kind == kindAlive && m.Why == whyEnded:
		in.expire()
		return
	case m.Kind == kindAlive:
	case m.Kind == kindAbort:
		in.request, in.fresh, in.reply, in.aborted = m, false, nil, true
		in.expire()
	case in.aborted || m.Seq < in.request.Seq:
		return
	case m.Seq > 1 && m.Opening != in.opening:
		in.expire() // and once it has closed, the request is answered as for any branch that is gone
		return
	case m.Kind == kindUndo:
		if m.Seq == in.request.Seq && in.reply != nil && in.wake != nil {
			in.rollBack = earliest(in.rollBack, m.Undo)
			in.wake()
		}
	case m.Seq == in.request.Seq && in.reply != nil:
		in.node.tell(in.coordinator, *in.reply)
	case m.Seq == in.request.Seq:
		in.node.tell(in.coordinator, message{Kind: kindWorking, Branch: in.id, Seq: m.Seq})
	case m.Seq == in.request.Seq+1 && (in.reply != nil || m.Seq == 1):
		in.request, in.fresh, in.reply, in.rollBack = m, true, nil, 0
		if in.wake != nil {
			in.wake()
		}
		select {
		case in.arrived <- struct{}{}:
		default:
		}
	}
	in.heard = time.Now()
}

func (in *inbox) take() (request message, ok bool) {
	in.mu.Lock()
	defer in.mu.Unlock()
	ok, in.fresh = in.fresh, false
	return in.request, ok
}

func (in *inbox) takeUndo() (from int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	from, in.rollBack = in.rollBack, 0
	return from
}

// next waits in the body for a request, or an undo.
func (in *inbox) next(tx *stm.Tx) message {
	for {
		if request, ok := in.take(); ok {
			return request
		}
		if from := in.takeUndo(); from != 0 {
			return message{Kind: kindUndo, Undo: from}
		}
		if verdict := tx.Park(in, nil); verdict.Outcome != 0 {
			tx.Unwind(verdict)
		}
	}
}

var errExpired = errors.New("remote: the branch was abandoned")

// nextInCommit is next where nothing but expiry may end the wait.
func (in *inbox) nextInCommit() (message, error) {
	for {
		if request, ok := in.take(); ok {
			return request, nil
		}
		select {
		case <-in.arrived:
		case <-in.ctx.Done():
			return message{}, errExpired
		}
	}
}

func (in *inbox) String() string { return "its caller at " + in.coordinator }

func (in *inbox) answer(reply message) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if reply.Branch, reply.Seq, reply.Opening = in.id, in.request.Seq, in.opening; !in.aborted {
		in.reply, in.deadline = &reply, time.Time{}
		in.node.tell(in.coordinator, reply)
	}
}

// close forgets the branch but for its last word, which also answers any request outstanding.
func (in *inbox) close(last message) {
	n := in.node
	n.mu.Lock()
	defer n.mu.Unlock()
	in.mu.Lock()
	defer in.mu.Unlock()
	in.expire()
	in.release()
	if in.late && last.Kind == kindGone && last.Why == "" {
		last.Why = whyLate
	}
	if last.Seq, in.wake = in.request.Seq, nil; in.reply == nil {
		n.tell(in.coordinator, lateReply(in.request, last, true, false))
	}
	delete(n.branches, in.id)
	n.ended[0][in.id] = last
}

// sendersAhead returns, for each prepared branch of the same coordinator that has messages, a
// channel that is closed once they are committed or withdrawn.
func (in *inbox) sendersAhead() (ahead []<-chan struct{}) {
	in.node.mu.Lock()
	defer in.node.mu.Unlock()
	for _, b := range in.node.branches {
		b.mu.Lock()
		if b.sending && b.coordinator == in.coordinator {
			ahead = append(ahead, b.delivered.Done())
		}
		b.mu.Unlock()
	}
	return ahead
}

// tendBranches asks after silent coordinators, and expires the branches of those that stay so.
func (n *Node) tendBranches() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, b := range n.branches {
		b.mu.Lock()
		silent, late := time.Since(b.heard), !b.deadline.IsZero() && time.Now().After(b.deadline)
		b.late = b.late || late
		b.mu.Unlock()
		if silent > n.lease || late {
			b.expire()
		} else if silent > n.lease/4 {
			n.ask(b.coordinator, message{Kind: kindPing, Branch: b.id}.encode())
		}
	}
}

func (n *Node) forgetBranches() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.ended = [2]map[string]message{{}, n.ended[0]}
}
