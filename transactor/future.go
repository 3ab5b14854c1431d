package transactor

import (
	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/depend"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

const (
	errWithdrawn    stm.Misuse = "transactor: the request was rolled back with the scope that made it"
	errOtherAttempt stm.Misuse = "transactor: a Future can be waited for only in the attempt that made its Request"
)

// Future is the answer to come to a [Service.Request].
type Future[Resp any] struct {
	attempt *depend.Descriptor
	reply   cells.Box[answer[Resp]]
	failure error // why no reply will come; set before reply is closed

	// The caller's, until its attempt is over.
	received bool
	answer   answer[Resp]
}

type answer[Resp any] struct {
	resp Resp
	err  error
}

// Request starts the handler on another goroutine, in a transaction of its own
// that depends on tx. After [Future.Wait], the two commit as one cluster, and a
// veto by the handler's [tl2.Tx.OnPrepare] comes out of tx's [tl2.Atomically]. A
// request that is never waited for commits after tx, or becomes a dead letter.
//
// The handler does not see what tx has written. Two transactions of a cluster
// cannot both update one variable, so state belongs behind [Service.Call].
func (s *Service[Req, Resp]) Request(tx *tl2.Tx, req Req) *Future[Resp] {
	engine := (*stm.Tx)(tx)
	engine.Check()
	s.made()
	engine.Watch(s.gate)
	r := &request[Req, Resp]{service: s}
	r.future.attempt = cells.Attempt(engine)
	r.future.reply.Init(s.replyName, 0)
	r.box.Init(s.name, 0)
	_ = r.box.Send(engine, req) // the box is new, so open
	s.requests.begun.Add(1)
	if !s.system.admitsTx(engine) || !s.spawn(r.serve) {
		r.ended(s.stopped())
	}
	return &r.future
}

// Wait waits in place for the handler's answer, and makes tx depend on it. If the
// handler returned an error or panicked, its scope was rolled back and Wait
// returns an error. Waiting again gives the same answer.
func (f *Future[Resp]) Wait(tx *tl2.Tx) (Resp, error) {
	var none Resp
	engine := (*stm.Tx)(tx)
	if err := engine.Usable(); err != nil {
		return none, err
	}
	if f == nil || f.attempt != cells.Attempt(engine) {
		return none, errOtherAttempt
	}
	if !f.received {
		answer, err := f.reply.Receive(engine)
		if err != nil {
			return none, f.failure
		}
		f.received, f.answer = true, answer
		engine.OnUndo(func() { f.received = false })
	}
	return f.answer.resp, f.answer.err
}

// request is one Request. It travels in a mailbox of its own, so that a handler
// that runs again finds the same request, or finds that it was withdrawn.
type request[Req, Resp any] struct {
	service *Service[Req, Resp]
	box     cells.Box[Req]
	future  Future[Resp]

	// From the handler's last attempt.
	req Req
	err error
}

func (r *request[Req, Resp]) serve() { r.service.newOwnTransaction(r.attempt, r.ended).run() }

func (r *request[Req, Resp]) attempt(tx *stm.Tx) error {
	req, ok, _ := r.box.TryReceive(tx)
	if !ok {
		tx.Quit(errWithdrawn)
	}
	cells.AnswerToSender(tx)
	resp, err := r.service.invoke(tx, req)
	r.req, r.err = req, err
	return r.future.reply.Send(tx, answer[Resp]{resp, err})
}

func (r *request[Req, Resp]) ended(err error) {
	defer r.service.requests.ended.Add(1)
	switch {
	case err != nil:
		r.future.failure = err
		r.future.reply.Close()
		r.box.Abandon(func(req Req) { r.service.deadLetter(req, err) })
	case r.err != nil && !r.future.received:
		r.service.deadLetter(r.req, r.err)
	}
}
