package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServeCounter starts a service on a counter.
func ServeCounter(
	s *transactor.System, c *boost.Counter, opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, int64], Response[struct{}, int64]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, int64]) (resp Response[struct{}, int64], err error) {
		switch req.Op {
		case "Counter.Add":
			c.Add(tx, req.Value)
		case "Counter.Get":
			resp.Value = c.Get(tx)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// Counter is a client of a service started by [ServeCounter].
type Counter struct{ c client[struct{}, int64] }

// NewCounter returns a client of service.
func NewCounter(service transactor.Caller[Request[struct{}, int64], Response[struct{}, int64]]) *Counter {
	return &Counter{newClient(service)}
}

// Add adds delta.
func (c *Counter) Add(tx *tl2.Tx, delta int64) error {
	return c.c.do(tx, Request[struct{}, int64]{Op: "Counter.Add", Value: delta})
}

// Get returns the sum, once the other transactions that have added have ended.
func (c *Counter) Get(tx *tl2.Tx) (int64, error) {
	return c.c.value(tx, Request[struct{}, int64]{Op: "Counter.Get"})
}
