package stm

import "github.com/transactors/transactors/internal/observe"

// mark is the length of each of a transaction's logs when a scope opened. Reads
// and sources are not in it: they steered the outcome, so they outlive the scope.
type mark struct {
	outer                           uint32
	writes, history, handlers, undo int
	peer                            PeerMark
}

// OnUndo registers a function that reverses a change, should the current scope
// or the attempt be rolled back. The last one registered runs first.
func (tx *Tx) OnUndo(undo func()) { tx.undo, tx.entangled = append(tx.undo, undo), true }

// InScope reports whether a scope is open.
func (tx *Tx) InScope() bool { return tx.scope != 0 }

func (tx *Tx) undoTo(n int) {
	for last := len(tx.undo) - 1; last >= n; last-- {
		undo := tx.undo[last]
		tx.undo = Truncate(tx.undo, last)
		undo()
	}
}

// Nested runs body in a scope that is rolled back alone if body fails.
func (tx *Tx) Nested(body func(*Tx) error) error {
	if err := tx.Usable(); err != nil {
		return err
	}
	err := tx.scoped(body)
	tx.Check()
	return err
}

func (tx *Tx) mark() mark {
	m := mark{
		outer: tx.scope, writes: len(tx.writes.entries), history: len(tx.writes.history),
		handlers: len(tx.handlers.list), undo: len(tx.undo),
	}
	if tx.peer != nil {
		m.peer = tx.peer.Mark()
	}
	return m
}

func (tx *Tx) openScope() {
	tx.scopes++
	tx.scope = tx.scopes
}

func (tx *Tx) scoped(body func(*Tx) error) error {
	m := tx.mark()
	tx.openScope()
	keep := false
	defer func() { tx.closeScope(&m, keep) }()
	err := body(tx)
	keep = err == nil && tx.state == running
	return err
}

func (tx *Tx) closeScope(m *mark, keep bool) {
	tx.scope = m.outer
	switch {
	case keep && m.outer == 0:
		tx.writes.history = Truncate(tx.writes.history, 0)
	case keep, tx.state == unwinding, tx.doom.Load() != 0:
		// Kept, or about to go with the whole attempt.
	case tx.state == retrying && !tx.catchesRetry:
		// Likewise. Rolling back here would also drop the AfterAbort handlers,
		// which are due if the context ends during the sleep.
	default:
		tx.rewind(m)
	}
}

func (tx *Tx) rewind(m *mark) {
	was := tx.state
	tx.state = closing
	_ = tx.runHandlers(BeforeAbort, m.handlers)
	tx.handlers.list = Truncate(tx.handlers.list, m.handlers)
	tx.undoTo(m.undo)
	tx.writes.rewind(m.writes, m.history)
	if tx.peer != nil {
		tx.peer.Rewind(m.peer)
	}
	tx.state = was
	if tx.fault != nil {
		tx.end(Failure(observe.Panic, tx.fault))
	}
}

// Try is Nested, except that it catches a Retry in body and reports it.
func (tx *Tx) Try(body func(*Tx) error) (retried bool, err error) {
	if err := tx.Usable(); err != nil {
		return false, err
	}
	err = tx.catchRetry(body)
	if retried = tx.state == retrying; retried {
		tx.state, err = running, nil
	}
	tx.Check()
	return retried, err
}

func (tx *Tx) catchRetry(body func(*Tx) error) error {
	outer := tx.catchesRetry
	tx.catchesRetry = true
	defer func() {
		tx.catchesRetry = outer
		if tx.state == retrying {
			_ = recover()
		}
	}()
	return tx.scoped(body)
}

// Guarded is Nested, except that a panic in body is returned as a *PanicError, and
// passed to onPanic unless that is nil. The runtime's own unwinding passes through.
func (tx *Tx) Guarded(body func(*Tx) error, onPanic func(error)) error {
	return tx.Nested(func(tx *Tx) (err error) {
		defer func() {
			if !tx.live() {
				return
			}
			switch value := recover().(type) {
			case nil:
			case unwind: // of an enclosing transaction that body captured
				panic(value)
			default:
				if err = Recovered(value); onPanic != nil {
					onPanic(err)
				}
			}
		}()
		return body(tx)
	})
}
