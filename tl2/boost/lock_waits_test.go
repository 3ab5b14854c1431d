package boost

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/cluster"
	"github.com/transactors/transactors/internal/locks"
	"github.com/transactors/transactors/internal/stm"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

func do(t *testing.T, body func(*tl2.Tx)) {
	t.Helper()
	require.NoError(t, tl2.Atomically(testkit.Context(t), func(tx *tl2.Tx) error { body(tx); return nil }))
}

// background is a transaction on another goroutine.
type background struct {
	attempts atomic.Int32
	done     atomic.Bool
	wait     func() error
}

// begin returns once everything is blocked.
func begin(t *testing.T, body func(*tl2.Tx) error) *background {
	b, ctx := new(background), testkit.Context(t)
	b.wait = testkit.Go(func() error {
		defer b.done.Store(true)
		return tl2.Atomically(ctx, func(tx *tl2.Tx) error { b.attempts.Add(1); return body(tx) })
	})
	synctest.Wait()
	return b
}

func (b *background) commits(t *testing.T, attempts int) {
	t.Helper()
	require.NoError(t, b.wait())
	assert.EqualValues(t, attempts, b.attempts.Load())
}

func inBubble(t *testing.T, test func(*testing.T)) {
	t.Helper()
	synctest.Test(t, test)
	assert.Zero(t, locks.Count())
}

func TestYoungestInALockCycleAborts(t *testing.T) {
	for _, size := range []int{2, 3, 5} {
		inBubble(t, func(t *testing.T) {
			l, gate := NewLocks[int]("keys"), make(chan struct{})
			var ring []*background
			for i := range size {
				ring = append(ring, begin(t, func(tx *tl2.Tx) error {
					(*stm.Tx)(tx).Age()
					l.Exclusive(tx, i)
					<-gate
					l.Exclusive(tx, (i+1)%size)
					return nil
				}))
			}
			close(gate)
			for i, b := range ring {
				b.commits(t, 1+i/(size-1))
			}
		})
	}
}

func TestTwoUpgradesLoseNoUpdate(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		m, gate := NewHashMap[int, int](), make(chan struct{})
		bump := func(tx *tl2.Tx) error {
			(*stm.Tx)(tx).Age()
			n, _ := m.Get(tx, 0)
			<-gate
			m.Put(tx, 0, n+1)
			return nil
		}
		older, younger := begin(t, bump), begin(t, bump)
		close(gate)
		older.commits(t, 1)
		younger.commits(t, 2)
		do(t, func(tx *tl2.Tx) { n, _ := m.Get(tx, 0); assert.Equal(t, 2, n) })
	})
}

func TestParkedHolderIsEvictedAfterAGraceThatDoubles(t *testing.T) {
	for _, poll := range []time.Duration{time.Hour, 300 * time.Microsecond} {
		inBubble(t, func(t *testing.T) {
			l, box := NewLocks[int]("keys"), mailbox.New[int]()
			holder := begin(t, func(tx *tl2.Tx) (err error) {
				l.Exclusive(tx, 0)
				for got, end := false, time.Now().Add(time.Second); !got && err == nil && time.Now().Before(end); {
					err = mailbox.Select(tx, mailbox.On(box, func(int) error { got = true; return nil }),
						mailbox.After(poll, func() error { return nil }))
				}
				return err
			})
			for round := range 4 {
				start, grace := time.Now(), time.Millisecond<<round
				do(t, func(tx *tl2.Tx) { l.Shared(tx, 0) })
				assert.GreaterOrEqual(t, time.Since(start), grace)
				if synctest.Wait(); poll == time.Hour {
					assert.Equal(t, grace, time.Since(start))
				}
			}
			require.NoError(t, box.TryPost(t.Context(), 1))
			holder.commits(t, 5)
		})
	}
}

func TestHolderThatDependsOnTheWaiterIsEvictedAtOnce(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		l, box, gate, start := NewLocks[int]("keys"), mailbox.New[int](), make(chan struct{}), time.Now()
		sender := begin(t, func(tx *tl2.Tx) error {
			err := box.Send(tx, 1)
			<-gate
			l.Exclusive(tx, 0)
			return err
		})
		receiver := begin(t, func(tx *tl2.Tx) error {
			l.Exclusive(tx, 0)
			_, err := box.Receive(tx)
			return err
		})
		close(gate)
		sender.commits(t, 1)
		receiver.commits(t, 2)
		assert.Zero(t, time.Since(start))
	})
}

func newSystem(t *testing.T) *transactor.System {
	system := transactor.NewSystem()
	t.Cleanup(func() { assert.NoError(t, system.Shutdown(context.Background())) })
	return system
}

func TestClusterThatNeedsOneKeyTwiceGetsErrConflict(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		l, ping, pong := NewLocks[int]("the keys"), mailbox.New[int](), mailbox.New[int]()
		party := func(out, in *mailbox.Mailbox[int]) *background {
			return begin(t, func(tx *tl2.Tx) error {
				sendErr := out.Send(tx, 1)
				_, err := in.Receive(tx)
				l.Exclusive(tx, 0)
				return errors.Join(sendErr, err)
			})
		}
		a, b := party(ping, pong), party(pong, ping)
		err := errors.Join(a.wait(), b.wait())
		require.ErrorIs(t, err, cluster.ErrConflict)
		require.ErrorContains(t, err, "the keys")
		assert.NotErrorIs(t, err, context.DeadlineExceeded)
	})
}

func TestRequestHandlerThatSharesItsCallersKeyGetsErrConflict(t *testing.T) {
	for _, callerFirst := range []bool{true, false} {
		inBubble(t, func(t *testing.T) {
			m := NewMap[int, int]()
			service, err := transactor.Serve(newSystem(t), func(tx *tl2.Tx, n int) (int, error) {
				m.Put(tx, 0, n)
				return n, nil
			})
			require.NoError(t, err)
			require.ErrorIs(t, begin(t, func(tx *tl2.Tx) error {
				if callerFirst {
					m.Put(tx, 0, 1)
				}
				_, err := service.Request(tx, 2).Wait(tx)
				m.Put(tx, 0, 3)
				return err
			}).wait(), cluster.ErrConflict)
			do(t, func(tx *tl2.Tx) { _, found := m.Get(tx, 0); assert.False(t, found) })
		})
	}
}

func TestAllPartiesOfABarrierBumpACounter(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		const parties = 5
		var c Counter
		b, err := barrier.New(newSystem(t), parties)
		require.NoError(t, err)
		var all []*background
		for range parties {
			all = append(all, begin(t, func(tx *tl2.Tx) error {
				c.Add(tx, 1)
				defer c.Add(tx, 10)
				return b.Await(tx)
			}))
		}
		for _, party := range all {
			party.commits(t, 1)
		}
		do(t, func(tx *tl2.Tx) { assert.EqualValues(t, 11*parties, c.Get(tx)) })
	})
}

func awaitKeyBelowTen(t *testing.T, s *Set[int]) *background {
	return begin(t, func(tx *tl2.Tx) error {
		if len(slices.Collect(s.Range(tx, 0, 10))) == 0 {
			tx.Retry()
		}
		return nil
	})
}

func TestRetryWakesOnAChangeAndNotOnAnUndo(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		s := NewSet[int]()
		sleeper := awaitKeyBelowTen(t, s)
		require.ErrorIs(t, begin(t, func(tx *tl2.Tx) error { s.Add(tx, 5); return errUndo }).wait(), errUndo)
		synctest.Wait()
		assert.EqualValues(t, 1, sleeper.attempts.Load())
		do(t, func(tx *tl2.Tx) { s.Add(tx, 5) })
		sleeper.commits(t, 2)
	})
}

func TestRetryWakesOnAnInsertBelowOneThatIsUndone(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		s, gate := NewSet[int](), make(chan struct{})
		sleeper := awaitKeyBelowTen(t, s)
		undone := begin(t, func(tx *tl2.Tx) error { s.Add(tx, 7); <-gate; return errUndo })
		do(t, func(tx *tl2.Tx) { s.Add(tx, 5) })
		close(gate)
		require.ErrorIs(t, undone.wait(), errUndo)
		sleeper.commits(t, 2)
	})
}

func TestRangeKeepsPhantomsOut(t *testing.T) {
	scan := func(tx *tl2.Tx, s *Set[int]) { _ = slices.Collect(s.Range(tx, 10, 20)) }
	for name, read := range map[string]func(*tl2.Tx, *Set[int]){
		"plain":                   scan,
		"split by its own insert": func(tx *tl2.Tx, s *Set[int]) { scan(tx, s); s.Add(tx, 17) },
		"ending at an undone insert": func(tx *tl2.Tx, s *Set[int]) {
			_ = tx.Nested(func(tx *tl2.Tx) error { s.Add(tx, 25); s.Add(tx, 26); scan(tx, s); return errUndo })
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T) {
				s, gate := NewSet[int](), make(chan struct{})
				do(t, func(tx *tl2.Tx) { s.Add(tx, 5); s.Add(tx, 30) })
				reader := begin(t, func(tx *tl2.Tx) error { read(tx, s); <-gate; return nil })
				inside := begin(t, func(tx *tl2.Tx) error { s.Add(tx, 15); return nil })
				outside := begin(t, func(tx *tl2.Tx) error { s.Add(tx, 1); s.Add(tx, 40); return nil })
				assert.False(t, inside.done.Load())
				assert.True(t, outside.done.Load())
				close(gate)
				reader.commits(t, 1)
				inside.commits(t, 1)
			})
		})
	}
}

func TestEagerVarFavoursTheOlderTransaction(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		var v EagerVar[int]
		gate := make(chan struct{})
		long := begin(t, func(tx *tl2.Tx) error { n := v.Get(tx); <-gate; v.Set(tx, n+1); return nil })
		short := begin(t, func(tx *tl2.Tx) error { v.Set(tx, 10); return nil })
		close(gate)
		long.commits(t, 1)
		short.commits(t, 1)
	})
}

func TestLeaseHolderDelaysNobodyWhileItWaitsForALock(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		var v tl2.Var[int]
		l, gate, start := NewLocks[int]("keys"), make(chan struct{}), time.Now()
		holder := begin(t, func(tx *tl2.Tx) error { l.Exclusive(tx, 0); <-gate; v.Set(tx, -1); return nil })
		var leased atomic.Bool
		starved := begin(t, func(tx *tl2.Tx) error {
			n := v.Get(tx)
			if (*stm.Tx)(tx).Lease() != nil {
				leased.Store(true)
			} else {
				v.Store(n + 1)
				v.Set(tx, n)
				return nil
			}
			l.Shared(tx, 0)
			return nil
		})
		assert.True(t, leased.Load())
		close(gate)
		holder.commits(t, 1)
		require.NoError(t, starved.wait())
		assert.Zero(t, time.Since(start))
	})
}

func TestLockWaitEndsWithItsContext(t *testing.T) {
	inBubble(t, func(t *testing.T) {
		l, gate := NewLocks[int]("keys"), make(chan struct{})
		holder := begin(t, func(tx *tl2.Tx) error { l.Exclusive(tx, 0); <-gate; return nil })
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		require.ErrorIs(t, tl2.Atomically(ctx, func(tx *tl2.Tx) error { l.Shared(tx, 0); return nil }), context.DeadlineExceeded)
		close(gate)
		holder.commits(t, 1)
	})
}
