package remote

import "github.com/transactors/transactors/internal/stm"

// savepoints has one for each call that has come into a transaction from another node, and has
// not been undone.
type savepoints []savepoint

type savepoint struct {
	call int
	stm.Savepoint
}

// add takes one OnUndo, which drops the savepoint with whatever scope it is in.
func (s *savepoints) add(tx *stm.Tx, call int) {
	n := len(*s)
	*s = append(*s, savepoint{call, tx.Savepoint()})
	tx.OnUndo(func() { *s = (*s)[:n] })
}

// undo rolls back the calls from the given one on. 0 is none.
func (s *savepoints) undo(tx *stm.Tx, from int) {
	at := len(*s)
	for from != 0 && at > 0 && (*s)[at-1].call >= from {
		at--
	}
	if at < len(*s) {
		tx.RollBackTo((*s)[at].Savepoint)
	}
}

// earliest combines two requests to undo.
func earliest(a, b int) int {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}

// attempt runs an incoming call in a scope, and says how it ended. A panic is its error.
func attempt(tx *stm.Tx, call func(*stm.Tx) ([]byte, error)) (response []byte, retried bool, err error) {
	retried, err = tx.Try(func(tx *stm.Tx) error {
		return tx.Guarded(func(tx *stm.Tx) (err error) {
			response, err = call(tx)
			return err
		}, nil)
	})
	if retried || err != nil {
		response = nil
	}
	return response, retried, err
}
