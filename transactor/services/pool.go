package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServePool starts a service on a pool.
func ServePool[T any](
	s *transactor.System, c *boost.Pool[T], opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, T], Response[struct{}, T]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, T]) (resp Response[struct{}, T], err error) {
		switch req.Op {
		case "Pool.Get":
			resp.Value = c.Get(tx)
		case "Pool.Put":
			c.Put(tx, req.Value)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// Pool is a client of a service started by [ServePool].
type Pool[T any] struct{ c client[struct{}, T] }

// NewPool returns a client of service.
func NewPool[T any](service transactor.Caller[Request[struct{}, T], Response[struct{}, T]]) *Pool[T] {
	return &Pool[T]{newClient(service)}
}

// Get takes a value, which goes back if tx or the scope is rolled back.
func (p *Pool[T]) Get(tx *tl2.Tx) (T, error) {
	return p.c.value(tx, Request[struct{}, T]{Op: "Pool.Get"})
}

// Put gives value back when tx commits.
func (p *Pool[T]) Put(tx *tl2.Tx, value T) error {
	return p.c.do(tx, Request[struct{}, T]{Op: "Pool.Put", Value: value})
}
