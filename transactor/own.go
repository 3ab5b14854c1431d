package transactor

import (
	"errors"
	"sync/atomic"

	"github.com/transactors/transactors/internal/stm"
)

// ownTransaction runs a body as a transaction of a service's own, for a Send or a
// Request. It can be run many times, and allocates nothing when it is.
type ownTransaction[Req, Resp any] struct {
	service *Service[Req, Resp]
	body    func(*stm.Tx) error
	// done gets nil exactly when the transaction committed.
	done func(error)
	// Atomic because a commit in doubt ends on another goroutine.
	committed  atomic.Bool
	noteCommit func()
}

func (s *Service[Req, Resp]) newOwnTransaction(body func(*stm.Tx) error, done func(error)) *ownTransaction[Req, Resp] {
	t := &ownTransaction[Req, Resp]{service: s, body: body, done: done}
	t.noteCommit = func() { t.committed.Store(true) }
	return t
}

func (t *ownTransaction[Req, Resp]) run() {
	t.committed.Store(false)
	guard(func() error {
		return stm.Run(t.service.ctx, func(tx *stm.Tx) error {
			tx.Handle(stm.AfterCommit, 0, t.noteCommit, nil)
			return t.body(tx)
		})
	}, func(err error) {
		if err != nil && !errors.Is(err, stm.ErrOutcomeUnknown) && t.committed.Load() {
			t.service.failed("a handler failed after its transaction committed", err)
			err = nil
		}
		if err != nil {
			err = t.service.explain(err)
		}
		t.done(err)
	})
}
