package services

import (
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/tl2/boost"
	"github.com/transactors/transactors/transactor"
)

// ServeIDs starts a service that gives out unique numbers.
func ServeIDs(
	s *transactor.System, c *boost.IDs, opts ...transactor.Option,
) (*transactor.Service[Request[struct{}, uint64], Response[struct{}, uint64]], error) {
	return serve(s, c, opts, func(tx *tl2.Tx, req Request[struct{}, uint64]) (resp Response[struct{}, uint64], err error) {
		switch req.Op {
		case "IDs.Next":
			resp.Value = c.Next(tx)
		default:
			err = unsupported(req.Op)
		}
		return resp, err
	})
}

// IDs is a client of a service started by [ServeIDs].
type IDs struct{ c client[struct{}, uint64] }

// NewIDs returns a client of service.
func NewIDs(service transactor.Caller[Request[struct{}, uint64], Response[struct{}, uint64]]) *IDs {
	return &IDs{newClient(service)}
}

// Next returns a number that no other call returns.
func (i *IDs) Next(tx *tl2.Tx) (uint64, error) {
	return i.c.value(tx, Request[struct{}, uint64]{Op: "IDs.Next"})
}
