package transactor

import (
	"context"

	"github.com/transactors/transactors/tl2"
)

// Caller is what a client needs of a service. A [*Service] is one, and a client
// that is built on Caller also works with anything that stands in for one.
type Caller[Req, Resp any] interface {
	// Call is as [Service.Call].
	Call(tx *tl2.Tx, req Req) (Resp, error)
	// Send is as [Service.Send].
	Send(tx *tl2.Tx, req Req) error
	// Ask is as [Service.Ask].
	Ask(ctx context.Context, req Req) (Resp, error)
}

var _ Caller[int, int] = (*Service[int, int])(nil)
