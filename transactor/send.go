package transactor

import (
	"context"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Send queues req. Once tx has committed, the handler runs in a transaction of
// its own and its answer is dropped.
//
// Messages are handled in the order sent, each only when the last has committed
// or failed. One whose handler returns an error or panics becomes a dead letter.
func (s *Service[Req, Resp]) Send(tx *tl2.Tx, req Req) error {
	return s.sendError(s.inbox.Send((*stm.Tx)(tx), req))
}

// Post is [Service.Send] from outside a transaction.
func (s *Service[Req, Resp]) Post(ctx context.Context, req Req) error {
	return s.sendError(s.inbox.Post(ctx, req))
}

// startDraining is called by the inbox when a message arrives and nobody is
// draining it, so there is never more than one who is.
func (s *Service[Req, Resp]) startDraining() {
	if !s.system.pool.Go(s.drain) {
		s.inbox.Abandon(func(req Req) { s.deadLetter(req, s.stopped()) })
	}
}

func (s *Service[Req, Resp]) drain() {
	emptied := false
	defer func() {
		if !emptied { // a handler called runtime.Goexit
			s.startDraining()
		}
	}()
	for req, ok := s.inbox.PollOrNotify(s.onMail); ok; req, ok = s.inbox.PollOrNotify(s.onMail) {
		s.handleSent(req)
	}
	emptied = true
}

func (s *Service[Req, Resp]) handleSent(req Req) {
	s.transact(func(tx *stm.Tx) error {
		_, err := s.invoke(tx, req)
		return err
	}, func(err error) {
		if err != nil {
			s.deadLetter(req, err)
		}
	})
}
