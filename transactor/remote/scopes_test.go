package remote

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/transactors/transactors/internal/testkit"
	"github.com/transactors/transactors/mailbox"
	"github.com/transactors/transactors/tl2"
	"github.com/transactors/transactors/transactor"
)

// step is a program that hops between nodes. It adds to the counter where it runs, runs its
// steps, and ends as End says.
type step struct {
	Node  int // where it runs, or -1 for a scope where its parent does
	Add   int
	Steps []step
	End   string
}

func randomStep(random *rand.Rand, depth int) step {
	s := step{Node: random.IntN(4) - 1, Add: random.IntN(9), End: []string{"", "", "", "", "error", "retry"}[random.IntN(6)]}
	for range random.IntN(depth + 1) {
		s.Steps = append(s.Steps, randomStep(random, depth-1))
	}
	return s
}

// model returns the sum of all that the step saw, and changes counters if it succeeds.
func (s step) model(at int, counters *[3]int) (seen int) {
	if s.Node >= 0 {
		at = s.Node
	}
	own := *counters
	own[at] += s.Add
	for _, next := range s.Steps {
		seen += next.model(at, &own)
	}
	if s.End != "" {
		return 0
	}
	*counters = own
	return seen + own[at]
}

type hopper struct {
	counter tl2.Var[int]
	peers   [3]transactor.Caller[step, int]
}

func (h *hopper) run(tx *tl2.Tx, s step) (seen int, err error) {
	if s.Add > 0 {
		h.counter.Set(tx, h.counter.Get(tx)+s.Add)
	}
	for _, next := range s.Steps {
		got, err := h.try(tx, next)
		if seen += got; err != nil {
			return 0, err
		}
	}
	switch s.End {
	case "error":
		return 0, errFunds
	case "retry":
		tx.Retry()
	}
	return seen + h.counter.Get(tx), nil
}

// try runs a step, and goes on if it fails or retries.
func (h *hopper) try(tx *tl2.Tx, s step) (seen int, err error) {
	err = tx.OrElse(func(tx *tl2.Tx) (err error) {
		if s.Node < 0 {
			seen, err = h.run(tx, s)
		} else {
			seen, err = h.peers[s.Node].Call(tx, s)
		}
		return err
	}, func(*tl2.Tx) error { return nil })
	if errors.Is(err, errFunds) {
		err = nil
	}
	return seen, err
}

func TestScopesAndCallsBackBehaveAsOnOneMachine(t *testing.T) {
	w := newWorld(t)
	var hoppers [3]hopper
	for i := range hoppers {
		expose(w, w.node(), fmt.Sprint(i), hoppers[i].run)
	}
	for i, n := range w.nodes {
		for j := range hoppers {
			hoppers[i].peers[j] = lookup[step, int](w, n, fmt.Sprint(j))
		}
	}
	var want [3]int
	for seed := range uint64(300) {
		program := randomStep(rand.New(rand.NewPCG(seed, 0)), 4)
		seen, err := tl2.Compute(w.ctx, func(tx *tl2.Tx) (int, error) { return hoppers[0].try(tx, program) })
		require.NoError(t, err, "seed %d", seed)
		require.Equal(t, program.model(0, &want), seen, "seed %d", seed)
		for i := range hoppers {
			require.Equal(t, want[i], hoppers[i].counter.Load(), "seed %d", seed)
		}
	}
}

func TestRetrySleepsUntilSomethingItReadChangesOnAnyNode(t *testing.T) {
	for _, changed := range []string{"ann", "bob", "local"} {
		t.Run(changed, func(t *testing.T) {
			b, local := newBank(t), tl2.NewVar(0)
			watches := b.tap("transactors.node.*")
			var attempts atomic.Int32
			wait := testkit.Go(func() error {
				return b.atomically(func(tx *tl2.Tx) error {
					attempts.Add(1)
					ann, annErr := b.ann.Call(tx, 0)
					bob, bobErr := b.bob.Call(tx, 0)
					if ann+bob+local.Get(tx) == 100 {
						tx.Retry()
					}
					return errors.Join(annErr, bobErr)
				})
			})
			b.until("the branches are asked to watch, and asked again", func() bool { return watches(`"watch"`) >= 4 })
			require.EqualValues(t, 1, attempts.Load())
			map[string]*tl2.Var[int]{"ann": b.annHas, "bob": b.bobHas, "local": local}[changed].Store(1)
			require.NoError(t, wait())
			require.EqualValues(t, 2, attempts.Load())
		})
	}
}

func TestAHandlersRetryIsTheCallers(t *testing.T) {
	b := newBank(t)
	retried, retry := signal()
	expose(b.world, b.west, "patient", func(tx *tl2.Tx, least int) (int, error) {
		if b.bobHas.Get(tx) < least {
			retry()
			tx.Retry()
		}
		return b.bobHas.Get(tx), nil
	})
	patient := b.lookup(b.teller, "patient")
	var got int
	wait := testkit.Go(func() (err error) { got, err = patient.Ask(b.ctx, 50); return err })
	<-retried
	require.NoError(t, b.pay(60))
	require.NoError(t, wait())
	require.Equal(t, 60, got)
}

func TestAScopeGivesBackWhatItTookElsewhereAtOnce(t *testing.T) {
	b, box := newBank(t), mailbox.New[int]()
	require.NoError(t, box.Post(b.ctx, 7))
	expose(b.world, b.west, "take", func(tx *tl2.Tx, _ int) (int, error) { return box.Receive(tx) })
	take := b.lookup(b.teller, "take")
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		require.ErrorIs(t, tx.Nested(func(tx *tl2.Tx) error {
			_, err := take.Call(tx, 0)
			return errors.Join(err, errChanged)
		}), errChanged)
		_, err := box.Take(b.ctx)
		return err
	}))
}

func TestABranchRunsItsAbortHandlersForEachAttemptThatFails(t *testing.T) {
	b := newBank(t)
	var before, after atomic.Int32
	expose(b.world, b.west, "watchful", func(tx *tl2.Tx, _ int) (int, error) {
		tx.BeforeAbort(func() { before.Add(1) })
		tx.AfterAbort(func() { after.Add(1) })
		return b.bobHas.Get(tx), nil
	})
	watchful, local, attempts := b.lookup(b.teller, "watchful"), tl2.NewVar(0), 0
	require.NoError(t, b.atomically(func(tx *tl2.Tx) error {
		local.Set(tx, local.Get(tx))
		_, err := watchful.Call(tx, 0)
		if attempts++; attempts <= 2 {
			[]*tl2.Var[int]{local, b.bobHas}[attempts-1].Store(1)
		}
		return err
	}))
	b.settle()
	require.Equal(t, [2]int32{2, 2}, [2]int32{before.Load(), after.Load()})
}
