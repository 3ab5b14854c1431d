package protoactor

import (
	"fmt"
	"log/slog"
	"runtime"
	"sync"
	"weak"

	"github.com/asynkron/protoactor-go/actor"

	"github.com/transactors/transactors/transactor"
)

// Message is what a transactor made by [Props] receives.
type Message[M any] struct {
	Body M
	// Sender is nil unless it was a request. Answer it with [Send].
	Sender *actor.PID

	via *process // nil if it did not come through the PID
}

// letter is a Message of any type.
type letter interface {
	bury(to string, cause error)
}

func (m Message[M]) bury(to string, cause error) {
	if m.via == nil {
		slog.Warn("dead letter", "transactor", to, "cause", cause, "type", fmt.Sprintf("%T", m))
		return
	}
	m.via.bury(m.Body, m.Sender)
}

// forwarded maps a weak pointer to a system to the *sync.Once of its subscription.
var forwarded sync.Map

// forwardDeadLetters subscribes once for the system's life. A subscription for each
// process would take the others' letters too, and so keep them from the log.
func forwardDeadLetters(s *transactor.System) {
	key := weak.Make(s)
	once, _ := forwarded.LoadOrStore(key, new(sync.Once))
	once.(*sync.Once).Do(func() {
		runtime.AddCleanup(s, func(key weak.Pointer[transactor.System]) { forwarded.Delete(key) }, key)
		transactor.OnDeadLetter(s, func(d transactor.DeadLetter[letter]) {
			if d.Message != nil {
				d.Message.bury(d.To, d.Cause)
			}
		})
	})
}
