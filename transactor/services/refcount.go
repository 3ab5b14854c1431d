package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServeRefCount starts a service on a reference count.
func ServeRefCount(
	s *transactor.System, c *boost.RefCount, opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, struct{}], Response[struct{}, struct{}]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, struct{}]) (resp Response[struct{}, struct{}], err error) {
		switch req.Op {
		case "RefCount.Retain":
			err = c.Retain(tx)
		case "RefCount.Release":
			err = c.Release(tx)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// RefCount is a client of a service started by [ServeRefCount].
type RefCount struct{ c client[struct{}, struct{}] }

// NewRefCount returns a client of service.
func NewRefCount(service transactor.Caller[Request[struct{}, struct{}], Response[struct{}, struct{}]]) *RefCount {
	return &RefCount{newClient(service)}
}

// Retain adds a reference, unless all have been released.
func (r *RefCount) Retain(tx *tl2.Tx) error {
	return r.c.do(tx, Request[struct{}, struct{}]{Op: "RefCount.Retain"})
}

// Release drops a reference when tx commits.
func (r *RefCount) Release(tx *tl2.Tx) error {
	return r.c.do(tx, Request[struct{}, struct{}]{Op: "RefCount.Release"})
}
