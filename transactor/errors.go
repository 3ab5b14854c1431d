package transactor

import (
	"errors"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
)

// ErrStopped is wrapped by the error for any use of a transactor or system that
// has stopped.
var ErrStopped = errors.New("transactor: stopped")

const (
	errNilSystem  stm.Misuse = "transactor: the system is nil"
	errZeroSystem stm.Misuse = "transactor: the system was not made by NewSystem"
)

// stoppedError names what has stopped. Its mailbox is closed, so it is that error too.
type stoppedError struct{ name string }

func (e stoppedError) Error() string { return "transactor: " + e.name + " has stopped" }

func (stoppedError) Is(target error) bool { return target == ErrStopped || target == mailbox.ErrClosed }
