package transactor

import (
	"errors"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/mailbox"
)

var (
	// ErrStopped is wrapped by the error for any use of a transactor or system that
	// has stopped.
	ErrStopped = errors.New("transactor: stopped")
	// ErrNameTaken is wrapped by the error for starting a transactor under the name
	// of one that has not finished stopping.
	ErrNameTaken = errors.New("transactor: the name is taken")
	// ErrNotFound is wrapped by the error for looking up a name that nobody has.
	ErrNotFound = errors.New("transactor: no such name")
	// ErrTooManyRestarts is wrapped, with the last crash, by the error of a
	// transactor that its [Policy] has given up on.
	ErrTooManyRestarts = errors.New("transactor: too many restarts")
)

const (
	errNilSystem  stm.Misuse = "transactor: the system is nil"
	errZeroSystem stm.Misuse = "transactor: the system was not made by NewSystem"
	errNilHandle  stm.Misuse = "transactor: the transactor is nil, or was not made by Spawn, Serve or Supervise"
	errNilFunc    stm.Misuse = "transactor: the function is nil"
)

// stoppedError names what has stopped. Its mailbox is closed, so it is that error too.
type stoppedError struct{ name string }

func (e stoppedError) Error() string { return "transactor: " + e.name + " has stopped" }

func (stoppedError) Is(target error) bool { return target == ErrStopped || target == mailbox.ErrClosed }

// guard calls done with work's error, panic or runtime.Goexit. Only the last of
// these goes on afterwards.
func guard(work func() error, done func(error)) {
	var err error
	returned := false
	defer func() {
		if !returned {
			err = stm.Recovered(recover())
		}
		done(err)
	}()
	err = work()
	returned = true
}
