package transactor_test

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/barrier"
	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/rendezvous"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// sleeper runs a transaction that calls Retry until ready, and checks that it has
// gone to sleep after one attempt. One that spun would never let synctest.Wait return.
func sleeper(t *testing.T, ready func(*tl2.Tx) (bool, error)) (wait func() error) {
	var attempts atomic.Int32
	wait = testkit.Go(func() error {
		return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
			attempts.Add(1)
			return tx.OrElse(func(tx *tl2.Tx) error {
				ok, err := ready(tx)
				if !ok && err == nil {
					tx.Retry()
				}
				return err
			})
		})
	})
	synctest.Wait()
	require.EqualValues(t, 1, attempts.Load())
	return wait
}

func inBubble(t *testing.T, test func(*testing.T, *transactor.System)) {
	synctest.Test(t, func(t *testing.T) {
		system := transactor.NewSystem()
		defer func() { require.NoError(t, system.Shutdown(context.Background())) }()
		test(t, system)
	})
}

func TestRetryAfterWaitSleepsUntilTheAnswerCouldDiffer(t *testing.T) {
	for _, change := range []string{"variable", "mailbox", "shutdown"} {
		for _, inBranch := range []bool{false, true} {
			inBubble(t, func(t *testing.T, system *transactor.System) {
				open, box := tl2.NewVar(false), mailbox.New[int]()
				inner, err := transactor.Serve(system, func(tx *tl2.Tx, _ int) (bool, error) {
					_, got, err := box.TryReceive(tx)
					return got || open.Get(tx), err
				})
				require.NoError(t, err)
				outer, err := transactor.Serve(system, func(tx *tl2.Tx, n int) (bool, error) {
					return inner.Request(tx, n).Wait(tx)
				})
				require.NoError(t, err)
				ready := func(tx *tl2.Tx) (bool, error) { return outer.Request(tx, 0).Wait(tx) }
				var wait func() error
				if inBranch {
					wait = sleeper(t, ready)
				} else {
					wait = testkit.Go(func() error {
						return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
							ok, err := ready(tx)
							if !ok && err == nil {
								tx.Retry()
							}
							return err
						})
					})
					synctest.Wait()
				}
				switch change {
				case "variable":
					open.Store(true)
					require.NoError(t, wait())
				case "mailbox":
					require.NoError(t, box.Post(t.Context(), 1))
					require.NoError(t, wait())
				default:
					require.NoError(t, system.Shutdown(t.Context()))
					require.ErrorIs(t, wait(), transactor.ErrStopped)
				}
			})
		}
	}
}

func TestRetryAfterABarrierSleepsWhileTheOthersWait(t *testing.T) {
	inBubble(t, func(t *testing.T, system *transactor.System) {
		b, err := barrier.New(system, 2)
		require.NoError(t, err)
		open := tl2.NewVar(false)
		other := testkit.Go(func() error { return tl2.Atomically(t.Context(), b.Await) })
		wait := sleeper(t, func(tx *tl2.Tx) (bool, error) { return open.Get(tx), b.Await(tx) })
		open.Store(true)
		require.NoError(t, wait())
		require.NoError(t, other())
	})
}

func TestRetryAfterSwapMeetsANewPartner(t *testing.T) {
	inBubble(t, func(t *testing.T, system *transactor.System) {
		r, err := rendezvous.New[int](system, 2)
		require.NoError(t, err)
		met := make(chan struct{}, 1)
		offerOnce := func(value int) error {
			ran := false
			return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
				if ran {
					return context.Canceled
				}
				ran = true
				_, err := r.Swap(tx, value)
				met <- struct{}{}
				return err
			})
		}
		unwanted := testkit.Go(func() error { return offerOnce(1) })
		synctest.Wait()
		wait := testkit.Go(func() error {
			return tl2.Atomically(t.Context(), func(tx *tl2.Tx) error {
				got, err := r.Swap(tx, 0)
				<-met // so that the partner is rolled back with this attempt
				if err == nil && got[0] != 2 {
					tx.Retry()
				}
				return err
			})
		})
		require.ErrorIs(t, unwanted(), context.Canceled)
		require.NoError(t, offerOnce(2))
		require.NoError(t, wait())
	})
}

func TestRetrySleepsAfterHandlersThatUndidWorkOfTheirOwn(t *testing.T) {
	inBubble(t, func(t *testing.T, system *transactor.System) {
		open, box := tl2.NewVar(false), mailbox.New[int]()
		require.NoError(t, box.Post(t.Context(), 1))
		require.NoError(t, box.Post(t.Context(), 2))
		taker, err := transactor.Serve(system, func(tx *tl2.Tx, _ int) (int, error) { return box.Receive(tx) })
		require.NoError(t, err)
		idle, err := transactor.Serve(system, func(*tl2.Tx, int) (int, error) { return 0, nil })
		require.NoError(t, err)
		regretful, err := transactor.Serve(system, func(tx *tl2.Tx, _ int) (int, error) {
			_, _ = idle.Request(tx, 0).Wait(tx)
			return 0, errRefused
		})
		require.NoError(t, err)
		wait := sleeper(t, func(tx *tl2.Tx) (bool, error) {
			for _, s := range []*service{taker, taker, regretful} {
				_, _ = s.Request(tx, 0).Wait(tx)
			}
			return open.Get(tx), nil
		})
		open.Store(true)
		require.NoError(t, wait())
	})
}
