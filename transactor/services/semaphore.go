package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServeSemaphore starts a service on a semaphore.
func ServeSemaphore(
	s *transactor.System, c *boost.Semaphore, opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, struct{}], Response[struct{}, struct{}]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, struct{}]) (resp Response[struct{}, struct{}], err error) {
		switch req.Op {
		case "Semaphore.Acquire":
			c.Acquire(tx)
		case "Semaphore.TryAcquire":
			resp.OK = c.TryAcquire(tx)
		case "Semaphore.Release":
			c.Release(tx)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// Semaphore is a client of a service started by [ServeSemaphore].
type Semaphore struct{ c client[struct{}, struct{}] }

// NewSemaphore returns a client of service.
func NewSemaphore(service transactor.Caller[Request[struct{}, struct{}], Response[struct{}, struct{}]]) *Semaphore {
	return &Semaphore{newClient(service)}
}

// Acquire takes a permit, waiting in place for one.
func (s *Semaphore) Acquire(tx *tl2.Tx) error {
	return s.c.do(tx, Request[struct{}, struct{}]{Op: "Semaphore.Acquire"})
}

// TryAcquire takes a permit if one is free.
func (s *Semaphore) TryAcquire(tx *tl2.Tx) (bool, error) {
	return s.c.ok(tx, Request[struct{}, struct{}]{Op: "Semaphore.TryAcquire"})
}

// Release adds a permit, which others can take when tx commits.
func (s *Semaphore) Release(tx *tl2.Tx) error {
	return s.c.do(tx, Request[struct{}, struct{}]{Op: "Semaphore.Release"})
}
