package demo

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/transactors/transactors/internal/observe"
	"github.com/transactors/transactors/tl2"
)

// twoTries is the plot that most demos share. All parties run their bodies to the
// end, the culprit's fails, and the runtime rolls the others back. They are held
// there while the state is checked. Then all run again, and commit.
type twoTries struct {
	parties []party
	culprit string
	failure error // what the culprit's body returns at first

	state                   func() string // describes the committed state
	afterFirst, afterSecond string        // what it must say
}

type party struct {
	name string
	body func(tx *tl2.Tx, first bool) error
}

// cues keep the parties of a twoTries in step.
type cues struct {
	ended      chan struct{} // one from each other party, at the end of its first body
	rolledBack chan struct{} // one from every party
	again      chan struct{} // closed to start the second try
}

func (p twoTries) play(ctx context.Context, s *stage) error {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	n := len(p.parties)
	c := cues{make(chan struct{}, n), make(chan struct{}, n), make(chan struct{})}
	committed := make(chan struct{}, n)
	s.Scene("First try")
	for _, party := range p.parties {
		running.Go(func() {
			ctx := observe.WithName(ctx, party.name)
			var err error
			if party.name == p.culprit {
				err = p.stumble(ctx, s, party, c)
			} else {
				err = follow(ctx, party, c)
			}
			if err != nil {
				fail(fmt.Errorf("%s: %w", party.name, err))
				return
			}
			committed <- struct{}{}
		})
	}
	if err := await(ctx, c.rolledBack, n); err != nil {
		return err
	}
	if err := s.check(p.state(), p.afterFirst); err != nil {
		return err
	}
	s.Scene("Second try")
	close(c.again)
	if err := await(ctx, committed, n); err != nil {
		return err
	}
	return s.check(p.state(), p.afterSecond)
}

// stumble plays the culprit. An error ends an Atomically, so it needs two.
func (p twoTries) stumble(ctx context.Context, s *stage, culprit party, c cues) error {
	err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		failure := culprit.body(tx, true)
		if !errors.Is(failure, p.failure) {
			return errors.Join(fmt.Errorf("the first try did not fail with %q", p.failure.Error()), failure)
		}
		if err := await(ctx, c.ended, len(p.parties)-1); err != nil {
			return err
		}
		s.Explain(culprit.name, failure)
		return failure
	})
	if !errors.Is(err, p.failure) {
		return err
	}
	c.rolledBack <- struct{}{}
	if err := await(ctx, c.again, 1); err != nil {
		return err
	}
	return tl2.Atomically(ctx, func(tx *tl2.Tx) error { return culprit.body(tx, false) })
}

// follow plays any other party, which the runtime runs again by itself.
func follow(ctx context.Context, p party, c cues) error {
	attempts := 0
	err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
		if attempts++; attempts > 1 {
			if err := await(ctx, c.again, 1); err != nil {
				return err
			}
			return p.body(tx, false)
		}
		tx.BeforeAbort(func() { c.rolledBack <- struct{}{} })
		if err := p.body(tx, true); err != nil {
			return err
		}
		c.ended <- struct{}{} //txvet:ignore only the first attempt gets here, and the cue must precede its commit
		return nil
	})
	if err == nil && attempts == 1 {
		return errors.New("committed, but should have been rolled back")
	}
	return err
}

func await(ctx context.Context, cue <-chan struct{}, times int) error {
	for range times {
		select {
		case <-cue:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return nil
}
