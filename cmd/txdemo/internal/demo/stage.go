package demo

import (
	"fmt"

	"github.com/transactors/transactors/cmd/txdemo/internal/timeline"
	"github.com/transactors/transactors/transactor"
)

// stage is what a demo plays on. Named transactions appear in its timeline.
type stage struct {
	timeline.Timeline
	system *transactor.System
}

// check closes a scene with the state that was found, if it is the one wanted.
func (s *stage) check(found, wanted string) error {
	if found != wanted {
		return fmt.Errorf("wrong result: found %q, wanted %q", found, wanted)
	}
	s.Note("checked: " + found)
	return nil
}
