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
func (s *Service[Req, Resp]) Send(tx *tl2.Tx, req Req) error { return s.send(tx, req, true) }

// Post is [Service.Send] from outside a transaction.
func (s *Service[Req, Resp]) Post(ctx context.Context, req Req) error { return s.post(ctx, req, true) }

// TrySend is [Service.Send], except that it returns mailbox.ErrFull in place of waiting.
func (s *Service[Req, Resp]) TrySend(tx *tl2.Tx, req Req) error { return s.send(tx, req, false) }

// TryPost is [Service.Post], except that it returns mailbox.ErrFull in place of waiting.
func (s *Service[Req, Resp]) TryPost(ctx context.Context, req Req) error {
	return s.post(ctx, req, false)
}

// startDraining is called by the inbox when a message arrives and nobody is
// draining it, so there is never more than one who is.
func (s *Service[Req, Resp]) startDraining() {
	if !s.spawn(s.drain) {
		s.abandon()
	}
}

func (s *Service[Req, Resp]) drain() {
	var req Req
	own := s.newOwnTransaction(func(tx *stm.Tx) error {
		_, err := s.invoke(tx, req)
		return err
	}, func(err error) {
		if err != nil {
			s.deadLetter(req, err)
		}
	})
	more := true
	defer func() {
		if more { // a handler called runtime.Goexit
			s.startDraining()
		}
	}()
	for req, more = s.inbox.PollOrNotify(s.onMail); more; req, more = s.inbox.PollOrNotify(s.onMail) {
		own.run()
	}
}
