package stm_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

var errResource = errors.New("the resource refused")

// calls records the calls made to fakes, and answers each by its name.
type calls struct {
	mu      sync.Mutex
	log     []string
	answers map[string]func() error
}

func (c *calls) call(name string) error {
	c.mu.Lock()
	c.log = append(c.log, name)
	c.mu.Unlock()
	if answer := c.answers[name]; answer != nil {
		return answer()
	}
	return nil
}

func (c *calls) String() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return strings.Join(c.log, " ")
}

type fake struct {
	*calls
	name string
}

func (f fake) Lock() error     { return f.call(f.name + ".lock") }
func (f fake) Unlock()         { _ = f.call(f.name + ".unlock") }
func (f fake) Validate() error { return f.call(f.name + ".validate") }
func (f fake) Prepare() error  { return f.call(f.name + ".prepare") }
func (f fake) Apply()          { _ = f.call(f.name + ".apply") }
func (f fake) Finish(ok bool)  { _ = f.call(fmt.Sprint(f.name, ".", ok)) }

type fakeDecider struct{ fake }

func (f fakeDecider) Decide() error  { return f.call(f.name + ".decide") }
func (f fakeDecider) Resolve() error { return f.call(f.name + ".resolve") }

func refusing(name string, err error) *calls {
	return &calls{answers: map[string]func() error{name: func() error { return err }}}
}

// both is a body with a decider d, a participant p and a write to v.
func (c *calls) both(v *tl2.Var[int]) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error {
		(*stm.Tx)(tx).Enlist(fakeDecider{fake{c, "d"}})
		(*stm.Tx)(tx).Enlist(fake{c, "p"})
		v.Set(tx, 1)
		tx.OnPrepare(func() error { return c.call("OnPrepare") })
		tx.BeforeCommit(func() { _ = c.call("BeforeCommit") })
		return nil
	}
}

func TestParticipantsCommitInPhasesWithTheDeciderLast(t *testing.T) {
	var v tl2.Var[int]
	c := new(calls)
	require.NoError(t, tl2.Atomically(t.Context(), c.both(&v)))
	assert.Equal(t, "d.lock p.lock d.validate p.validate OnPrepare p.prepare d.decide BeforeCommit d.apply p.apply p.true d.true", c.String())
}

func TestRefusalInAnyPhaseRollsEveryoneBack(t *testing.T) {
	for _, phase := range []string{"p.lock", "p.validate", "OnPrepare", "p.prepare", "d.decide"} {
		var v tl2.Var[int]
		c := refusing(phase, errResource)
		require.ErrorIs(t, tl2.Atomically(t.Context(), c.both(&v)), errResource)
		rest := " d.unlock p.unlock p.false d.false"
		if phase == "p.lock" {
			rest = " d.unlock p.false d.false"
		}
		assert.True(t, strings.HasSuffix(c.String(), phase+rest), c.String())
		assert.Zero(t, v.Load())
	}
}

func TestCancellationCountsOnlyUntilDecidingBegins(t *testing.T) {
	for phase, want := range map[string]error{"p.prepare": context.Canceled, "d.decide": nil} {
		var v tl2.Var[int]
		ctx, cancel := context.WithCancel(t.Context())
		c := &calls{answers: map[string]func() error{phase: func() error { cancel(); return nil }}}
		assert.Equal(t, want, tl2.Atomically(ctx, c.both(&v)))
		assert.Equal(t, want == nil, v.Load() == 1)
		cancel()
	}
}

// The first transaction reads v and writes the resource. While it is locking,
// v changes, as by a commit that read the resource before that lock.
func TestNoWriteSkewBetweenAParticipantAndAVariable(t *testing.T) {
	var v tl2.Var[int]
	var seen []int
	c := &calls{answers: map[string]func() error{"p.lock": sync.OnceValue(func() error { v.Store(1); return nil })}}
	require.NoError(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
		seen = append(seen, v.Get(tx))
		(*stm.Tx)(tx).Enlist(fake{c, "p"})
		return nil
	}))
	assert.Equal(t, []int{0, 1}, seen)
	assert.Equal(t, "p.lock p.unlock p.false p.lock p.validate p.prepare p.apply p.true", c.String())
}

func TestVariablesAreLockedBeforeAParticipantValidatesAndItMayAskForARerun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var v tl2.Var[int]
		validations := 0
		c := &calls{answers: map[string]func() error{"p.validate": func() error {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			assert.ErrorIs(t, testkit.Go(func() error {
				return tl2.Atomically(ctx, func(tx *tl2.Tx) error { v.Get(tx); return nil })
			})(), context.DeadlineExceeded)
			if validations++; validations == 1 {
				return stm.ErrRerun
			}
			return nil
		}}}
		require.NoError(t, tl2.Atomically(t.Context(), c.both(&v)))
		assert.Equal(t, 2, validations)
	})
}

// together runs the bodies as one cluster, a ring of messages, or one body alone.
func together(ctx context.Context, bodies ...func(*tl2.Tx) error) []error {
	boxes := make([]mailbox.Mailbox[int], len(bodies))
	return testkit.All(len(bodies), func(i int) error {
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error {
			if len(bodies) > 1 {
				if err := boxes[(i+1)%len(boxes)].Send(tx, i); err != nil {
					return err
				}
				if _, err := boxes[i].Receive(tx); err != nil {
					return err
				}
			}
			return bodies[i](tx)
		})
	})
}

func enlisting(p stm.Participant) func(*tl2.Tx) error {
	return func(tx *tl2.Tx) error { (*stm.Tx)(tx).Enlist(p); return nil }
}

func TestClusterTakesAllItsParticipantsThroughEachPhase(t *testing.T) {
	c := new(calls)
	errs := together(testkit.Context(t), enlisting(fake{c, "x"}), enlisting(fakeDecider{fake{c, "x"}}), enlisting(fake{c, "x"}))
	require.NoError(t, errors.Join(errs...))
	assert.Equal(t, "lock lock lock validate validate validate prepare prepare decide apply apply apply true true true",
		strings.ReplaceAll(c.String(), "x.", ""))
}

func TestSecondDeciderIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := new(calls)
		decider := enlisting(fakeDecider{fake{c, "d"}})
		require.ErrorContains(t, tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
			return errors.Join(decider(tx), decider(tx))
		}), "cannot prepare")
		require.ErrorContains(t, errors.Join(together(testkit.Context(t), decider, decider)...), "cannot prepare")
		assert.NotContains(t, c.String(), "decide")
		assert.Equal(t, strings.Count(c.String(), ".lock"), strings.Count(c.String(), ".unlock"))
	})
}

func TestUnknownOutcomeIsResolvedWithoutRunningTheBodyAgain(t *testing.T) {
	for members := 1; members <= 2; members++ {
		for _, truth := range []error{nil, errResource, stm.ErrRerun} {
			for _, takes := range []time.Duration{time.Second, time.Hour} {
				synctest.Test(t, func(t *testing.T) {
					ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
					defer cancel()
					c := refusing("d.decide", fmt.Errorf("no reply: %w", stm.ErrOutcomeUnknown))
					c.answers["d.resolve"] = func() error { time.Sleep(takes); return truth }
					var v, w tl2.Var[int]
					var runs, commits, aborts atomic.Int32
					errs := together(ctx, []func(*tl2.Tx) error{
						func(tx *tl2.Tx) error {
							runs.Add(1)
							tx.AfterCommit(func() { commits.Add(1) })
							tx.AfterAbort(func() { aborts.Add(1) })
							return c.both(&v)(tx)
						},
						func(tx *tl2.Tx) error { w.Set(tx, 1); return nil },
					}[:members]...)
					if takes == time.Hour {
						for _, err := range errs {
							require.ErrorIs(t, err, tl2.ErrOutcomeUnknown)
						}
					} else {
						assert.Equal(t, truth, errs[0])
					}
					assert.Equal(t, truth == nil, v.Load() == 1, "Load waits for the outcome")
					assert.Equal(t, truth == nil && members == 2, w.Load() == 1)
					synctest.Wait()
					assert.EqualValues(t, 1, runs.Load())
					assert.EqualValues(t, 1, commits.Load()+aborts.Load())
					assert.Equal(t, truth == nil, commits.Load() == 1)
				})
			}
		}
	}
}

func TestHandlerGoexitInAClusterEndsOnlyItsOwner(t *testing.T) {
	for owner := range 2 {
		var vars [2]tl2.Var[int]
		var handled atomic.Int32
		body := func(i int) func(*tl2.Tx) error {
			return func(tx *tl2.Tx) error {
				vars[i].Set(tx, 1)
				if i == owner {
					tx.BeforeCommit(runtime.Goexit)
				}
				tx.AfterCommit(func() { handled.Add(1) })
				return nil
			}
		}
		var boxes [2]mailbox.Mailbox[int]
		var survived [2]bool
		errs := testkit.All(2, func(i int) error {
			err := tl2.Atomically(testkit.Context(t), func(tx *tl2.Tx) error {
				sent := boxes[1-i].Send(tx, 0)
				_, received := boxes[i].Receive(tx)
				return errors.Join(sent, received, body(i)(tx))
			})
			survived[i] = true
			return err
		})
		require.NoError(t, errors.Join(errs...))
		assert.Equal(t, [2]bool{owner != 0, owner != 1}, survived)
		assert.Equal(t, 2, vars[0].Load()+vars[1].Load())
		assert.EqualValues(t, 2, handled.Load())
	}
}
