package remote

import (
	"errors"
	"fmt"
	"slices"

	"github.com/transactors/transactors/internal/stm"
)

// branch is the part of another node's transaction that runs on this one: a transaction whose
// body carries out requests, and its stm.Participant. It runs once; if it would run again, it
// ends, and the coordinator starts over. This file has its body, and vote.go its commit.
type branch struct {
	inbox
	tx       *stm.Tx
	calls    savepoints
	callouts int // OnUndo functions that they have left
	latest   int // the number of the transaction's latest call
	undo     int // to go with the next reply
	used     []*exposure

	vote
}

var errMoved = errors.New("remote: the node does not have the name")

func (b *branch) run(age uint64, losses int) {
	const mostLosses = 64
	var err error
	returned := false
	defer func() {
		if !returned { // a commit or abort handler failed
			panicked := stm.Recovered(recover())
			b.node.logger.Error("remote: a handler failed", "cause", panicked, "stack", string(panicked.Stack))
			err = panicked
		}
		b.close(b.lastWord(err))
	}()
	err = stm.Run(b.ctx, func(tx *stm.Tx) error {
		b.tx = tx
		b.mu.Lock()
		b.wake = tx.Wake // a stale one does no harm
		b.mu.Unlock()
		tx.Adopt(age, min(losses, mostLosses))
		tx.Enlist(b)
		return b.beginCommit(b.serve(tx))
	})
	returned = true
}

// serve carries out requests until one that is for its caller.
func (b *branch) serve(tx *stm.Tx) message {
	for {
		request := b.next(tx)
		if b.calls.undo(tx, request.Undo); request.Kind == kindUndo {
			continue
		}
		b.undo, b.latest = 0, request.Call // what it has just undone, the coordinator knows
		switch request.Kind {
		case kindCall, kindSend:
			b.reply(b.execute(tx, request))
		case kindCheck:
			tx.Extend()
			b.reply(message{Kind: kindOK})
		default:
			return request
		}
	}
}

func (b *branch) changes() bool { return b.tx.Changes(len(b.calls)+b.callouts, b) }

func (b *branch) reply(m message) {
	m.Undo, m.Changes = b.undo, b.changes()
	b.answer(m)
}

func (b *branch) execute(tx *stm.Tx, request message) message {
	b.calls.add(tx, request.Call)
	response, retried, err := attempt(tx, func(tx *stm.Tx) ([]byte, error) {
		e := b.node.exposure(request.Service)
		if e == nil || !e.owned() {
			tx.Quit(errMoved)
		}
		response, err := b.handle(tx, e, invocation{request.Service, request.Kind == kindSend, request.payload})
		if senders, _ := tx.Relations(); len(senders) > 0 {
			return nil, errTentative
		}
		return response, err
	})
	if retried {
		return message{Kind: kindRetry}
	}
	return message{Kind: kindResult, Error: b.node.faultOf(err), payload: response}
}

func (b *branch) handle(tx *stm.Tx, e *exposure, in invocation) ([]byte, error) {
	if !slices.Contains(b.used, e) {
		b.used = append(b.used, e)
	}
	return e.handle(tx, in.oneWay, in.request)
}

// callOut is a handler's call to a service that it has looked up.
func (b *branch) callOut(tx *stm.Tx, in invocation) ([]byte, error) {
	if e := b.node.exposure(in.service); e != nil && e.owned() {
		return b.handle(tx, e, in)
	}
	number := b.latest + 1
	b.callouts++
	tx.OnUndo(func() { b.undo, b.callouts = earliest(b.undo, number), b.callouts-1 })
	b.reply(message{Kind: kindCallout, Service: in.service, OneWay: in.oneWay, payload: in.request})
	switch resume := b.serve(tx); {
	case resume.Kind != kindResume:
		tx.Quit(unexpected(resume))
	case resume.Retry:
		tx.Retry()
	case resume.Error == nil:
		return resume.payload, nil
	default:
		return nil, resume.Error
	}
	return nil, nil
}

func unexpected(request message) error {
	return fmt.Errorf("remote: unexpected request %q", request.Kind)
}
