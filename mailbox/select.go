package mailbox

import (
	"time"

	"github.com/transactors/transactors/internal/cells"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/tl2"
)

// Case is one alternative of a [Select]. Make it with [On] or [After].
type Case struct {
	box cells.Mailbox
	// poll returns what to run if it received a message.
	poll    func(*stm.Tx) (handle func() error, err error)
	limit   time.Duration
	expired func() error
}

// On is the case that receives a message from m and passes it to handle.
func On[M any](m *Mailbox[M], handle func(M) error) Case {
	if m == nil || handle == nil {
		return Case{}
	}
	return Case{box: m.box(), poll: func(tx *stm.Tx) (func() error, error) {
		msg, ok, err := m.box().TryReceive(tx)
		if !ok {
			return nil, err
		}
		return func() error { return handle(msg) }, nil
	}}
}

// After is the case that calls handle if no message has come within limit. The
// time counts from the call of [Select], so it starts again with each attempt.
func After(limit time.Duration, handle func() error) Case {
	return Case{limit: limit, expired: handle}
}

// Select waits in place for the first of cases to be ready, and returns what its
// handler returns. Of several with a message, the first listed wins. If none has
// a message and one of the mailboxes is closed, Select returns [ErrClosed].
func Select(tx *tl2.Tx, cases ...Case) error {
	engine := (*stm.Tx)(tx)
	if err := engine.Usable(); err != nil {
		return err
	}
	if len(cases) == 0 {
		return stm.Misuse("mailbox: Select has no cases")
	}
	boxes := make([]cells.Mailbox, 0, len(cases))
	var limit *time.Duration
	var handle func() error
	for i := range cases {
		switch c := &cases[i]; {
		case c.box != nil:
			boxes = append(boxes, c.box)
		case c.expired == nil:
			return stm.Misuse("mailbox: a case of Select has a nil mailbox or a nil handler")
		case limit == nil || c.limit < *limit:
			limit, handle = &c.limit, c.expired
		}
	}
	var closed error
	cells.Await(engine, boxes, limit, func() bool {
		for _, c := range cases {
			if c.box == nil {
				continue
			}
			received, err := c.poll(engine)
			if received != nil {
				handle, closed = received, nil
				return true
			}
			if err != nil {
				closed = err
			}
		}
		return closed != nil
	})
	if closed != nil {
		return closed
	}
	return handle()
}
