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

// Verdict is an Outcome with its reason.
type Verdict struct {
	Outcome Outcome
	Cause   observe.Cause
	Lost    bool // counts towards priority
	Err     error
	over    *Var // the variable that was lost, if known
}

func conflict(over *Var) Verdict {
	return Verdict{Outcome: Rerun, Cause: observe.Conflict, Lost: true, over: over}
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
