package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServeQueue starts a service on a blocking queue.
func ServeQueue[T any](
	s *transactor.System, c *boost.Queue[T], opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, T], Response[struct{}, T]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, T]) (resp Response[struct{}, T], err error) {
		switch req.Op {
		case "Queue.Offer":
			err = c.Offer(tx, req.Value)
		case "Queue.TryOffer":
			resp.OK, err = c.TryOffer(tx, req.Value)
		case "Queue.Take":
			resp.Value, err = c.Take(tx)
		case "Queue.TryTake":
			resp.Value, resp.OK, err = c.TryTake(tx)
		case "Queue.Close":
			boost.OnCommit(tx, c.Close) // not at once: closing has no inverse
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// Queue is a client of a service started by [ServeQueue].
type Queue[T any] struct{ c client[struct{}, T] }

// NewQueue returns a client of service.
func NewQueue[T any](service transactor.Caller[Request[struct{}, T], Response[struct{}, T]]) *Queue[T] {
	return &Queue[T]{newClient(service)}
}

// Offer adds value, waiting in place for room.
func (q *Queue[T]) Offer(tx *tl2.Tx, value T) error {
	return q.c.do(tx, Request[struct{}, T]{Op: "Queue.Offer", Value: value})
}

// TryOffer adds value if there is room, and reports whether there was.
func (q *Queue[T]) TryOffer(tx *tl2.Tx, value T) (bool, error) {
	return q.c.ok(tx, Request[struct{}, T]{Op: "Queue.TryOffer", Value: value})
}

// Take removes the oldest value, waiting in place for one.
func (q *Queue[T]) Take(tx *tl2.Tx) (T, error) {
	return q.c.value(tx, Request[struct{}, T]{Op: "Queue.Take"})
}

// TryTake removes the oldest value, if there is one.
func (q *Queue[T]) TryTake(tx *tl2.Tx) (T, bool, error) {
	return q.c.maybe(tx, Request[struct{}, T]{Op: "Queue.TryTake"})
}

// Close does [boost.Queue.Close] when tx commits.
func (q *Queue[T]) Close(tx *tl2.Tx) error {
	return q.c.do(tx, Request[struct{}, T]{Op: "Queue.Close"})
}
