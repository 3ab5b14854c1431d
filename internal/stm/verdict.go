package stm

import (
	"errors"

	"github.com/transactors/transactors/internal/observe"
)

// Outcome is what becomes of an attempt.
type Outcome uint8

// The outcomes. The zero Outcome is "nothing stands in the way yet".
const (
	Committed Outcome = iota + 1
	Rerun             // roll back and run the body again
	Failed            // roll back and return Err
	InDoubt           // the decider has not said; the locks are still held
)

// Verdict is an Outcome with its reason. With a fifth field the compiler would
// keep it in memory and not in registers, and every commit would be slower.
type Verdict struct {
	Outcome Outcome
	Cause   observe.Cause
	Lost    bool // counts towards priority
	Err     error
}

// staleRead is the Err of a conflict, and is never returned.
type staleRead struct{ over *Var }

func (s staleRead) Error() string { return s.over.String() }

// conflict is the verdict for losing over, which is nil if not known.
func conflict(over *Var) Verdict {
	verdict := Verdict{Outcome: Rerun, Cause: observe.Conflict, Lost: true}
	if over != nil {
		verdict.Err = staleRead{over}
	}
	return verdict
}

// Failure is the verdict that makes Run return err.
func Failure(cause observe.Cause, err error) Verdict {
	return Verdict{Outcome: Failed, Cause: cause, Err: err}
}

// refusal is the verdict for a participant's error.
func refusal(err error) Verdict {
	if errors.Is(err, ErrRerun) {
		return conflict(nil)
	}
	return Failure(observe.Error, err)
}
