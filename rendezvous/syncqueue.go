package rendezvous

import (
	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

// SyncQueue hands each value from one transaction to another, and the two commit
// together. Any number may put and take. It needs no goroutine.
type SyncQueue[T any] struct{ offers mailbox.Mailbox[offer[T]] }

// offer brings its own mailbox for the receipt. With a shared one, a putter could
// get the receipt for another's value and commit with the wrong taker.
type offer[T any] struct {
	value   T
	receipt *mailbox.Mailbox[receipt]
}

func (offer[T]) String() string { return "offer" }

type receipt struct{}

func (receipt) String() string { return "receipt" }

// NewSyncQueue returns a synchronous queue.
func NewSyncQueue[T any]() *SyncQueue[T] {
	q := new(SyncQueue[T])
	(*cells.Box[offer[T]])(&q.offers).Init("a SyncQueue", 0)
	return q
}

// Put waits in place until another transaction has taken value.
func (q *SyncQueue[T]) Put(tx *tl2.Tx, value T) error {
	o := offer[T]{value, mailbox.New[receipt](mailbox.WithName("a taker at a SyncQueue"))}
	if err := q.offers.Send(tx, o); err != nil {
		return err
	}
	_, err := o.receipt.Receive(tx)
	return err
}

// Take waits in place until another transaction puts a value.
func (q *SyncQueue[T]) Take(tx *tl2.Tx) (T, error) {
	o, err := q.offers.Receive(tx)
	if err != nil {
		return o.value, err
	}
	return o.value, o.receipt.Send(tx, receipt{})
}
