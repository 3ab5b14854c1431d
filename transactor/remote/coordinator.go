package remote

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/internal/stm"
)

// coordinator is an attempt's dealings with other nodes, and its stm.Participant. This file has
// its calls, and commit.go its commit.
type coordinator struct {
	node  *Node
	tx    *stm.Tx
	links []*link
	calls int
	local savepoints // of calls back into this node
	lost  error      // a branch with work in it cannot be reached

	commit
}

// call makes one of the transaction's own calls.
func (c *coordinator) call(in invocation) ([]byte, error) {
	number := c.calls + 1
	c.tx.OnUndo(func() {
		if !c.tx.Abandoned() {
			c.undoElsewhere(number)
		}
	})
	response, retried, err := c.dispatch(in)
	if retried {
		c.tx.Retry()
	}
	return response, err
}

func (c *coordinator) undoElsewhere(from int) {
	for _, l := range c.links {
		l.rollBack(from)
	}
}

// dispatch carries out a call, and the callouts that it makes.
func (c *coordinator) dispatch(in invocation) (response []byte, retried bool, err error) {
	if c.lost != nil {
		return nil, false, c.lost
	}
	c.calls++
	number := c.calls
	if e := c.node.exposure(in.service); e != nil && e.owned() {
		c.local.add(c.tx, number)
		return attempt(c.tx, func(tx *stm.Tx) ([]byte, error) { return e.serveLocally(tx, in) })
	}
	l, err := c.linkFor(in.service)
	if err != nil {
		return nil, false, err
	}
	request := message{Kind: kindCall, Service: in.service, payload: in.request}
	if in.oneWay {
		request.Kind = kindSend
	}
	opens := l.seq == 0
	if opens {
		request.Age, request.Losses = c.tx.Seniority(), c.tx.Losses()
	}
	for {
		request.Call = c.calls
		reply, err := c.exchange(l, request)
		if err == nil {
			c.undoElsewhere(reply.Undo)
			c.local.undo(c.tx, reply.Undo)
			switch reply.Kind {
			case kindResult, kindRetry:
				if reply.Error != nil {
					err = reply.Error
				}
				return reply.payload, reply.Kind == kindRetry, err
			case kindCallout:
				response, retried, err := c.dispatch(invocation{reply.Service, reply.OneWay, reply.payload})
				request = message{Kind: kindResume, Retry: retried, Error: c.node.faultOf(err), payload: response}
				continue
			case kindGone:
				err = c.rerun(in.service, reply.Why)
			default:
				err = reply.failure()
			}
		}
		c.undoElsewhere(number)
		c.local.undo(c.tx, number)
		return nil, false, c.giveUpOn(l, in.service, opens, err)
	}
}

func (c *coordinator) String() string { return "the bucket of " + c.node.namespace }

func (c *coordinator) owner(service string, fresh bool) (subject string, err error) {
	if known, ok := c.node.owners.Load(service); ok && !fresh {
		subject, _ = known.(string)
		return subject, nil
	}
	c.wait(c, func(ctx context.Context) { subject, err = c.node.owner(ctx, service) })
	return subject, err
}

func (c *coordinator) linkFor(service string) (*link, error) {
	subject, err := c.owner(service, false)
	if err != nil {
		return nil, err
	}
	if subject == c.node.subject { // its own, but the lease has lapsed
		return nil, c.rerun(service, whyMoved)
	}
	at := slices.IndexFunc(c.links, func(l *link) bool { return l.subject == subject })
	if at < 0 {
		at, c.links = len(c.links), append(c.links, c.node.newLink(subject, service))
	}
	return c.links[at], nil
}

// wait sleeps until the attempt ends, at the latest.
func (c *coordinator) wait(on fmt.Stringer, wait func(context.Context)) {
	ctx := c.tx.Context()
	if c.tx.Exposed() {
		bounded, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(c.tx.AttemptContext(), cancel)()
		ctx = bounded
	}
	c.tx.Outside(on, func() { wait(ctx) })
}

func (c *coordinator) exchange(l *link, request message) (reply message, err error) {
	l.send(request)
	c.wait(l, func(ctx context.Context) { reply, err = l.await(ctx) })
	return reply, err
}

// rerun ends the attempt because a branch has. If that was over a name, it pauses for the bucket
// to show its new owner, or for the old one to renew it. It returns only if neither has happened.
func (c *coordinator) rerun(service string, why reason) error {
	if why != whyMoved {
		c.tx.Unwind(stm.Lost())
	}
	c.node.owners.Delete(service)
	if c.node.refused(service) > 2*c.node.lease {
		return fmt.Errorf("%w: the node that has the name %q does not serve it", ErrUnavailable, service)
	}
	c.wait(c, func(ctx context.Context) { sleep(ctx, c.node.lease/64) })
	c.tx.Unwind(stm.Verdict{Outcome: stm.Rerun, Cause: observe.Stopped})
	return nil
}

// giveUpOn drops a branch that cannot be used. If it had other work, the attempt cannot commit.
func (c *coordinator) giveUpOn(l *link, service string, onlyCall bool, cause error) error {
	l.abort()
	c.links = slices.DeleteFunc(c.links, func(other *link) bool { return other == l })
	if !onlyCall {
		c.lost = cause
	}
	if errors.Is(cause, ErrUnavailable) {
		if owner, err := c.owner(service, true); err == nil && owner != l.subject {
			c.tx.Unwind(stm.Verdict{Outcome: stm.Rerun, Cause: observe.Stopped})
		}
	}
	return cause
}

// Stale implements stm.Doubter. A branch that does not answer proves nothing, so the error stands.
func (c *coordinator) Stale() (stale bool) {
	if len(c.links) == 0 || c.lost != nil || len(c.links) == 1 && len(c.tx.Reads()) == 0 && !c.tx.Exposed() {
		return false
	}
	for _, l := range c.links {
		l.send(message{Kind: kindCheck})
	}
	for _, l := range c.links {
		reply, err := l.await(c.tx.CommitContext())
		stale = stale || err == nil && reply.Kind == kindGone
	}
	return stale
}

// Advance implements stm.Snapshotter. There is no snapshot across nodes.
func (c *coordinator) Advance() error { return nil }

// inheritedWatch is how soon a Retry that inherits remote reads, from a transaction that it rolled
// back, runs again. Those branches have ended with that transaction, so none can tell it.
const inheritedWatch = 100 * time.Millisecond

// Watch implements stm.Snapshotter. Each branch calls Retry too, and ends when it wakes.
func (c *coordinator) Watch() {
	if len(c.links) == 0 && c.lost == nil {
		return
	}
	changed := new(stm.Latch)
	c.tx.Watch(changed)
	if !c.tx.Retrying() || c.lost != nil {
		time.AfterFunc(inheritedWatch, changed.Set)
		return
	}
	ctx := c.tx.AttemptContext()
	for _, l := range c.links {
		l.send(message{Kind: kindWatch})
		go func() {
			_, _ = l.await(ctx)
			l.abort()
			changed.Set()
		}()
	}
	c.links = nil
}
