package cluster_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
)

func TestReceiverCommitsOnlyAfterItsSender(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var box mailbox.Mailbox[int]
		var got tl2.Var[int]
		release := make(chan struct{})
		sender := start(ctx, func(tx *tl2.Tx) error { defer func() { <-release }(); return box.Send(tx, 7) })
		receiver := start(ctx, func(tx *tl2.Tx) error { msg, err := box.Receive(tx); got.Set(tx, msg); return err })
		assert.Zero(t, box.Len())
		assert.Zero(t, got.Load())
		close(release)
		require.NoError(t, errors.Join(sender(), receiver()))
		require.Equal(t, 7, got.Load())
	})
}

func TestAbortWakesADependantWhereverItIsParked(t *testing.T) {
	type box = mailbox.Mailbox[int]
	for name, park := range map[string]func(tx *tl2.Tx, empty, full *box) error{
		"end":     func(*tl2.Tx, *box, *box) error { return nil },
		"Receive": func(tx *tl2.Tx, empty, _ *box) error { _, err := empty.Receive(tx); return err },
		"Send":    func(tx *tl2.Tx, _, full *box) error { return full.Send(tx, 0) },
		"Retry":   func(tx *tl2.Tx, _, _ *box) error { tx.Retry(); return nil },
		"ReceiveFunc": func(tx *tl2.Tx, _, full *box) error {
			_, err := full.ReceiveFunc(tx, func(int) bool { return false })
			return err
		},
		"Select": func(tx *tl2.Tx, empty, _ *box) error {
			return mailbox.Select(tx, mailbox.On(empty, func(int) error { return nil }))
		},
	} {
		t.Run(name, func(t *testing.T) {
			bubble(t, func(ctx context.Context, t *testing.T) {
				var first, second, empty box
				full := mailbox.New[int](mailbox.WithCapacity(1))
				require.NoError(t, full.Post(ctx, 0))
				release := make(chan struct{})
				sender := start(ctx, func(tx *tl2.Tx) error { _ = first.Send(tx, 1); <-release; return errRefused })
				relay := start(ctx, func(tx *tl2.Tx) error {
					msg, err := first.Receive(tx)
					return errors.Join(err, second.Send(tx, msg))
				})
				var seen []int
				dependant := start(ctx, func(tx *tl2.Tx) error {
					msg, err := second.Receive(tx)
					if seen = append(seen, msg); msg == 1 {
						return park(tx, &empty, full)
					}
					return err
				})
				close(release)
				require.ErrorIs(t, sender(), errRefused)
				require.NoError(t, first.Post(ctx, 2))
				require.NoError(t, errors.Join(relay(), dependant()))
				require.Equal(t, []int{1, 2}, seen)
			})
		})
	}
}

func TestErrorOnATentativeMessageStandsUnlessItsSenderHasAborted(t *testing.T) {
	for _, aborted := range []bool{false, true} {
		bubble(t, func(ctx context.Context, t *testing.T) {
			var box mailbox.Mailbox[int]
			release := make(chan struct{})
			abort := sync.OnceFunc(func() { close(release); synctest.Wait() })
			sender := start(ctx, func(tx *tl2.Tx) error { _ = box.Send(tx, 1); <-release; return errRefused })
			err := tl2.Atomically(ctx, func(tx *tl2.Tx) error {
				if _, ok, err := box.TryReceive(tx); !ok {
					return err
				}
				if aborted {
					abort()
				}
				return errRefused
			})
			abort()
			require.Equal(t, aborted, err == nil, "%v", err)
			require.ErrorIs(t, sender(), errRefused)
		})
	}
}

func TestNoObserverSeesPartOfACluster(t *testing.T) {
	ctx := testkit.Context(t)
	r := make(ring, 3)
	var counts [3]tl2.Var[int]
	watching, stop := context.WithCancel(ctx)
	observer := testkit.Go(func() error {
		for {
			if err := tl2.Atomically(watching, func(tx *tl2.Tx) error {
				a, b, c := counts[0].Get(tx), counts[1].Get(tx), counts[2].Get(tx)
				assert.True(t, a == b && b == c, "saw %d %d %d", a, b, c)
				return nil
			}); err != nil {
				return err
			}
			runtime.Gosched()
		}
	})
	for range 500 {
		require.NoError(t, errors.Join(r.run(ctx, func(tx *tl2.Tx, i int) error {
			counts[i].Set(tx, counts[i].Get(tx)+1)
			return nil
		})...))
	}
	stop()
	require.ErrorIs(t, observer(), context.Canceled)
	require.Equal(t, 500, counts[0].Load())
}

func TestCancellationThatRacesTheCommitTakesAllOrNone(t *testing.T) {
	for round := range 1000 {
		ctx, cancel := context.WithCancel(testkit.Context(t))
		var wrote [3]tl2.Var[bool]
		r := make(ring, 3)
		errs := r.run(ctx, func(tx *tl2.Tx, i int) error {
			if wrote[i].Set(tx, true); i == 0 {
				go func() {
					for range round % 4 {
						runtime.Gosched()
					}
					cancel()
				}()
			}
			return nil
		})
		cancel()
		for i, err := range errs {
			require.Equal(t, errs[0], err)
			require.Equal(t, err == nil, wrote[i].Load())
			require.Zero(t, r[i].Len())
		}
	}
}

func TestReceiversThatEachHoldAPartWaitUntilTheContextEnds(t *testing.T) {
	bubble(t, func(ctx context.Context, t *testing.T) {
		var box mailbox.Mailbox[int]
		limited, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		release := make(chan struct{})
		var waits [2]func() error
		for i := range waits {
			require.NoError(t, box.Post(ctx, i))
			waits[i] = start(limited, func(tx *tl2.Tx) error {
				_, first := box.Receive(tx)
				<-release
				_, second := box.Receive(tx)
				return errors.Join(first, second)
			})
		}
		close(release)
		require.ErrorIs(t, waits[0](), context.DeadlineExceeded)
		require.ErrorIs(t, waits[1](), context.DeadlineExceeded)
		require.Equal(t, 2, box.Len())
	})
}

// traffic is the messages that one attempt has sent and received.
type traffic struct{ sent, received []*int }

// play sends, receives, yields and opens scopes at random.
func (tr *traffic) play(tx *tl2.Tx, rng *rand.Rand, boxes []mailbox.Mailbox[*int]) error {
	for range rng.IntN(6) {
		switch box := &boxes[rng.IntN(len(boxes))]; rng.IntN(7) {
		case 0, 1:
			msg := new(int)
			if box.Send(tx, msg) == nil {
				tr.sent = append(tr.sent, msg)
			}
		case 2, 3, 4:
			if msg, ok, _ := box.TryReceive(tx); ok {
				tr.received = append(tr.received, msg)
			}
		case 5:
			before := *tr
			if tx.Nested(func(tx *tl2.Tx) error { return tr.play(tx, rng, boxes) }) != nil {
				*tr = before
			}
		}
		runtime.Gosched()
	}
	if rng.IntN(5) == 0 {
		return errRefused
	}
	return nil
}

func TestCommittedSendsAndNoOthersAreReceivedExactlyOnce(t *testing.T) {
	const workers = 6
	ctx := testkit.Context(t)
	boxes := make([]mailbox.Mailbox[*int], 2)
	var committed [workers]traffic
	require.NoError(t, errors.Join(testkit.All(workers, func(i int) error {
		rng := rand.New(rand.NewPCG(1, uint64(i)))
		for range 1500 {
			var tr traffic
			err := tl2.Atomically(ctx, func(tx *tl2.Tx) error { tr = traffic{}; return tr.play(tx, rng, boxes) })
			if err == nil {
				committed[i].sent = append(committed[i].sent, tr.sent...)
				committed[i].received = append(committed[i].received, tr.received...)
			} else if !errors.Is(err, errRefused) {
				return err
			}
		}
		return nil
	})...))
	balance := make(map[*int]int)
	for _, tr := range committed {
		for _, msg := range tr.sent {
			balance[msg]++
		}
		for _, msg := range tr.received {
			balance[msg]--
		}
	}
	for i := range boxes {
		boxes[i].Close()
		msg, err := boxes[i].Take(ctx)
		for ; err == nil; msg, err = boxes[i].Take(ctx) {
			balance[msg]--
		}
		require.ErrorIs(t, err, mailbox.ErrClosed)
	}
	require.Greater(t, len(balance), 1000)
	for _, n := range balance {
		require.Zero(t, n)
	}
}
