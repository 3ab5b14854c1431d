package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServePriorityQueue starts a service on a priority queue.
func ServePriorityQueue[T any](
	s *transactor.System, c *boost.PriorityQueue[T], opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, T], Response[struct{}, T]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, T]) (resp Response[struct{}, T], err error) {
		switch req.Op {
		case "PriorityQueue.Add":
			c.Add(tx, req.Value)
		case "PriorityQueue.Min":
			resp.Value, resp.OK = c.Min(tx)
		case "PriorityQueue.RemoveMin":
			resp.Value, resp.OK = c.RemoveMin(tx)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// PriorityQueue is a client of a service started by [ServePriorityQueue].
type PriorityQueue[T any] struct{ c client[struct{}, T] }

// NewPriorityQueue returns a client of service.
func NewPriorityQueue[T any](service transactor.Caller[Request[struct{}, T], Response[struct{}, T]]) *PriorityQueue[T] {
	return &PriorityQueue[T]{newClient(service)}
}

// Add adds value.
func (p *PriorityQueue[T]) Add(tx *tl2.Tx, value T) error {
	return p.c.do(tx, Request[struct{}, T]{Op: "PriorityQueue.Add", Value: value})
}

// Min returns the least value, if there is one.
func (p *PriorityQueue[T]) Min(tx *tl2.Tx) (T, bool, error) {
	return p.c.maybe(tx, Request[struct{}, T]{Op: "PriorityQueue.Min"})
}

// RemoveMin removes and returns the least value, if there is one.
func (p *PriorityQueue[T]) RemoveMin(tx *tl2.Tx) (T, bool, error) {
	return p.c.maybe(tx, Request[struct{}, T]{Op: "PriorityQueue.RemoveMin"})
}
